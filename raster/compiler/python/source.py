"""A shader file: its syntax tree, the check that it keeps to the language, and name resolution. It is never run."""

import ast
import textwrap
from collections.abc import Collection

from raster import limits
from raster.compiler.diagnostics import did_you_mean
from raster.compiler.operations import BUILTINS
from raster.compiler.tree import SAMPLER, SAMPLERS, SWIZZLES, TYPES, VOID, Type
from raster.errors import RasterError, muted

_QUALIFIERS = ("Uniform", "Flat", "Screen")
_ALLOWED = (
    *(ast.Module, ast.FunctionDef, ast.arguments, ast.arg, ast.Return, ast.Assign, ast.AugAssign, ast.AnnAssign),
    *(ast.If, ast.For, ast.While, ast.Break, ast.Continue, ast.Pass, ast.Expr, ast.ImportFrom, ast.alias),
    *(ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.IfExp, ast.Compare, ast.Call, ast.Constant, ast.Attribute),
    *(ast.Subscript, ast.Name, ast.Tuple, ast.List, ast.Dict, ast.expr_context, ast.boolop, ast.operator, ast.unaryop),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_ONLY_IMPORT = "a shader can only import names, with `from raster.glsl import ...`"
_UNSUPPORTED = {
    "Import": _ONLY_IMPORT,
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

    origins: for text gathered from several places, (line in the text, file, line in that file) of each.
    library: the file whose public definitions this one can use. Without one, this file is the library.
    definitions: the functions, constants and uniforms, by name.
    imports: the name in raster.glsl behind each imported name.
    """

    def __init__(
        self, text: str, filename: str, origins: tuple[tuple[int, str, int], ...] = (), library: "Source | None" = None
    ) -> None:
        self.filename, self._origins, self.library = filename, origins or ((1, filename, 1),), library or self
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

    def predefined_names(self) -> set[str]:
        """The names that need no definition: those of raster.glsl."""
        public = (name for name in self.library.definitions if not name.startswith("_"))
        return {*TYPES, *_QUALIFIERS, *BUILTINS, *public, "VertexOutput"}

    def resolve(self, name: str) -> tuple["Source | None", str]:
        """The file that defines a name (None if it is built in or undefined), and the name that it has there."""
        if name in self.definitions:
            return self, name
        name = self.imports.get(name, name)
        return (self.library if name in self.library.definitions and not name.startswith("_") else None), name

    def annotation(self, node: ast.expr) -> tuple[Type, str | None]:
        """The type that an annotation names, and its qualifier. `tuple[T, ...]` has the length -1."""
        match node:
            case ast.Constant(value=None):
                return VOID, None
            case ast.Name(id=name) if self.imports.get(name, name) in TYPES:
                return TYPES[self.imports.get(name, name)], None
            case ast.Subscript(value=ast.Name(id=name), slice=inner) if self.imports.get(name, name) in _QUALIFIERS:
                type, qualifier = self.annotation(inner)
                if qualifier is None:
                    return type, self.imports.get(name, name)
            case ast.Subscript(value=ast.Name(id="tuple"), slice=inner):
                items = inner.elts if isinstance(inner, ast.Tuple) else [inner]
                is_unsized = len(items) == 2 and isinstance(items[1], ast.Constant) and items[1].value is ...
                kinds = {self.annotation(item) for item in (items[:1] if is_unsized else items)}
                type, qualifier = kinds.pop() if len(kinds) == 1 else (SAMPLER, None)
                if qualifier or type.length or type in (*SAMPLERS, VOID):
                    raise self.error(node, "the items of a tuple must be numbers, vectors or matrices, all of one type")
                return type._replace(length=-1 if is_unsized else len(items)), None
        written = ast.unparse(node)[:40]
        raise self.error(node, f"{written} is not a type of the language{did_you_mean(written, TYPES)}")

    def unqualified_type(self, node: ast.expr) -> Type:
        type, qualifier = self.annotation(node)
        if qualifier:
            raise self.error(node, f"{qualifier}[...] is for the inputs of a vertex or fragment function: write {type}")
        if type.length < 0:
            raise self.error(node, "only a uniform can be a tuple of any length: write each item's type")
        return type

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

    def validate(self) -> "Source":
        """Like `collect`, but reject anything outside the language, even in a function that is never called."""
        language = self.predefined_names()
        self._validate_syntax(language)
        self.collect()
        callable_names = {*language, *self.imports, *self.definitions, "range"}
        for node in ast.walk(self._module):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id not in callable_names:
                hint = did_you_mean(node.func.id, callable_names)
                raise self.error(node, f"there is no function {node.func.id}{hint}")
        return self

    def _validate_syntax(self, language: Collection[str]) -> None:
        pending: list[tuple[ast.AST, int, int]] = [(self._module, 0, 1)]
        while pending:
            node, depth, line = pending.pop()
            line = getattr(node, "lineno", line)
            message = _syntax_error(node, language)
            if depth > limits.NESTING:
                message = f"this is nested more than {limits.NESTING} deep: split it into several statements"
            if message:
                raise RasterError(f"{self.where(line)}: {message}")
            pending += [(child, depth + 1, line) for child in ast.iter_child_nodes(node)][::-1]


def _unindented(text: str) -> str:
    """Text in triple quotes is often indented like the code around it."""
    return textwrap.dedent(text) if text.lstrip("\r\n").startswith((" ", "\t")) else text


def _syntax_error(node: ast.AST, language: Collection[str]) -> str | None:
    if not isinstance(node, _ALLOWED):
        kind = type(node).__name__
        return _UNSUPPORTED.get(kind, f"`{kind.lower()}` is not supported")
    match node:
        case ast.ImportFrom(module="raster.glsl", level=0, names=names):
            for alias in names:
                if alias.name != "*" and alias.name not in language:
                    return f"raster.glsl has no {alias.name}{did_you_mean(alias.name, language)}"
        case ast.ImportFrom():
            return _ONLY_IMPORT
        case ast.Call(func=callee) if not isinstance(callee, ast.Name):
            return "only the shader's own functions and those of raster.glsl can be called, directly by name"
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
