"""A shader's text as a syntax tree. Nothing here or later runs or imports it."""

import ast
import difflib
import functools
import textwrap
from collections.abc import Collection
from pathlib import Path

from raster import limits
from raster.compiler.tree import SWIZZLES
from raster.errors import RasterError, muted

_FOLDER = Path(__file__).parents[2] / "shading" / "shaders"

_ALLOWED = (
    *(ast.Module, ast.FunctionDef, ast.arguments, ast.arg, ast.Return, ast.Assign, ast.AugAssign, ast.AnnAssign),
    *(ast.If, ast.For, ast.Break, ast.Continue, ast.Pass, ast.Expr, ast.ImportFrom, ast.alias),
    *(ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.IfExp, ast.Compare, ast.Call, ast.Constant, ast.Attribute),
    *(ast.Subscript, ast.Name, ast.Tuple, ast.List, ast.Dict, ast.expr_context, ast.boolop, ast.operator, ast.unaryop),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_ONLY_IMPORT = "a shader can only import names, with `from raster.glsl import ...`"
_REFUSALS = {
    "Import": _ONLY_IMPORT,
    "While": "`while` is not supported: use `for` over a range, with `break`",
    "keyword": "arguments by keyword are not supported: give them in order",
    "Slice": "slices are not supported: use a swizzle such as .xyz",
    "Starred": "`*` before a value is not supported: a constructor takes whole vectors, as in vec4(v, 1.0)",
    "ClassDef": "classes are not supported",
    "JoinedStr": "text is not supported",
    "NamedExpr": "`:=` is not supported",
    "AsyncFunctionDef": "`async` is not supported",
    "Delete": "`del` is not supported",
    **dict.fromkeys(("ListComp", "SetComp", "DictComp", "GeneratorExp"), "comprehensions are not supported"),
    **dict.fromkeys(("Is", "IsNot", "In", "NotIn"), "`is` and `in` are not supported: compare with =="),
}


class Source:
    """The definitions at the top level of a shader file.

    definitions: the functions, constants and uniforms, by name.
    imports: the name in raster.glsl behind each imported name.
    """

    def __init__(self, text: str, filename: str, origins: tuple[tuple[int, str, int], ...] = ()) -> None:
        self.filename, self._origins = filename, origins or ((1, filename, 1),)
        self.definitions: dict[str, ast.FunctionDef | ast.Assign | ast.AnnAssign] = {}
        self.imports: dict[str, str] = {}
        try:
            with muted(module="<unknown>"):
                self._module = ast.parse(_unindented(text.removeprefix("\ufeff")))
        except SyntaxError as error:
            raise RasterError(f"{self.where(error.lineno or 1)}: {error.msg}") from None
        except ValueError:
            raise RasterError(f"{filename}: the shader holds characters that are not text") from None
        except (RecursionError, MemoryError):
            raise RasterError(f"{filename}: the shader is nested too deeply") from None

    def where(self, line: int) -> str:
        """The user's file and line, for a line of the text."""
        start, file, first = max((origin for origin in self._origins if origin[0] <= line), default=self._origins[0])
        return f"{file}:{first + line - start}"

    def error(self, node: ast.AST, message: str) -> RasterError:
        return RasterError(f"{self.where(getattr(node, 'lineno', 1))}: {message}")

    def has_function(self, name: str) -> bool:
        return isinstance(self.definitions.get(name), ast.FunctionDef)

    def collect(self) -> "Source":
        """Fill in `definitions` and `imports`."""
        for node in self._module.body:
            if isinstance(node, ast.ImportFrom):
                self.imports |= {alias.asname or alias.name: alias.name for alias in node.names}
            elif not is_comment(node):
                self._define(node)
        return self

    def _define(self, node: ast.stmt) -> None:
        match node:
            case (
                ast.FunctionDef(name=name)
                | ast.Assign(targets=[ast.Name(id=name)])
                | ast.AnnAssign(target=ast.Name(id=name))
            ):
                if name in self.definitions:
                    first = self.where(self.definitions[name].lineno)
                    raise self.error(node, f"{name} is already defined, at {first}")
                self.definitions[name] = node
            case _:
                raise self.error(node, "outside its functions, a shader holds only `NAME = value` and uniforms")

    def screen(self, language: Collection[str]) -> "Source":
        """Refuse what is not in the language, wherever it stands: in functions that are never called too."""
        self._screen_syntax(language)
        self.collect()
        callable_names = {*language, *self.imports, *self.definitions, "range"}
        for node in ast.walk(self._module):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id not in callable_names:
                raise self.error(node, f"there is no function {node.func.id}{nearest(node.func.id, callable_names)}")
        return self

    def _screen_syntax(self, language: Collection[str]) -> None:
        pending: list[tuple[ast.AST, int, int]] = [(self._module, 0, 1)]
        while pending:
            node, depth, line = pending.pop()
            line = getattr(node, "lineno", line)
            complaint = _complaint(node, language)
            if depth > limits.NESTING:
                complaint = f"this is nested more than {limits.NESTING} deep: split it into several statements"
            if complaint:
                raise RasterError(f"{self.where(line)}: {complaint}")
            pending += [(child, depth + 1, line) for child in ast.iter_child_nodes(node)][::-1]


def _unindented(text: str) -> str:
    """Text in triple quotes is often indented like the code round it."""
    return textwrap.dedent(text) if text.lstrip("\r\n").startswith((" ", "\t")) else text


def _complaint(node: ast.AST, language: Collection[str]) -> str | None:
    if not isinstance(node, _ALLOWED):
        kind = type(node).__name__
        return _REFUSALS.get(kind, f"`{kind.lower()}` is not supported")
    match node:
        case ast.ImportFrom(module="raster.glsl", level=0, names=names):
            for alias in names:
                if alias.name != "*" and alias.name not in language:
                    return f"raster.glsl has no {alias.name}{nearest(alias.name, language)}"
        case ast.ImportFrom():
            return _ONLY_IMPORT
        case ast.Call(func=callee) if not isinstance(callee, ast.Name):
            return "only the shader's own functions and those of raster.glsl can be called, by their plain names"
        case ast.Attribute(attr=name) if len(name) > 4 or not any(set(name) <= set(group) for group in SWIZZLES):
            return f".{name} is not supported: a dot is followed by up to four of xyzw, or of rgba"
        case ast.FunctionDef(decorator_list=[_, *_]):
            return "decorators are not supported"
        case ast.FunctionDef(args=arguments) if arguments.vararg or arguments.kwarg:
            return "*args and **kwargs are not supported"
    return None


def is_comment(node: ast.stmt) -> bool:
    """Whether a statement is `pass`, `...` or a docstring."""
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def nearest(word: str, valid: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, if any is near."""
    spellings = {name.lower(): name for name in valid}
    matches = difflib.get_close_matches(str(word).lower(), spellings, n=1)
    return f"; did you mean {spellings[matches[0]]!r}?" if matches else ""


def choices(word: str, valid: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, whatever its case, then all of them."""
    return f"{nearest(word, valid) or ';'} valid: {', '.join(valid)}" if valid else ""


@functools.cache
def shipped_text(name: str) -> str:
    """One of the package's own shader files."""
    return (_FOLDER / name).read_text(encoding="utf-8")


@functools.cache
def shipped(name: str) -> Source:
    return Source(shipped_text(name), f"raster/shading/shaders/{name}").collect()
