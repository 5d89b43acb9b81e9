"""What the checkers learn of one stage: its names by scope, its interface, and how to adapt its text for a driver."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from raster.compiler.diagnostics import SemanticError, did_you_mean
from raster.compiler.glsl_source import functions, predefined, textures, types
from raster.compiler.glsl_source.parser import Node, span
from raster.compiler.glsl_source.preprocessor import Preprocessed
from raster.compiler.tree import Function, Statement, Type, Variable
from raster.compiler.vector import graph
from raster.errors import RasterError

PREFIX = "user_"  # for the names that the driver must not see as they are
Symbol: TypeAlias = Variable | Type | list[Function]


class Port(NamedTuple):
    """An input, an output or a uniform. `name` is what the other stage, the mesh or the material calls it.

    qualifiers: such as "flat"; of a block's members too, as (path within the variable, qualifier).
    """

    variable: Variable
    name: str
    qualifiers: frozenset[tuple[str, str]] = frozenset()
    location: int | None = None


class Edit(NamedTuple):
    """Replaces a part of the preprocessed text."""

    start: int
    end: int
    text: str


def applied(text: str, edits: list[Edit], start: int = 0, end: int | None = None) -> str:
    """A part of the text after the edits within it. Every line keeps its number."""
    parts: list[str] = []
    end = len(text) if end is None else end
    for edit in sorted(edits, key=lambda edit: edit[:2]):
        if start <= edit.start <= edit.end <= end:
            parts += text[start : edit.start], edit.text, "\n" * text.count("\n", edit.start, edit.end)
            start = edit.end
    return "".join([*parts, text[start:end]])


def is_builtin(name: str) -> bool:
    return name in functions.NAMES or textures.NAME.fullmatch(name) is not None


class Unit:
    """One stage's translation unit.

    ports: by storage: "in", "out" and "uniform". globals: all variables that are neither uniform nor constant.
    initializers: of those. late_initializers: the text of the ones that must wait for the inputs to be set.
    conditions: for each loop, where it is and the span of its condition.
    old_calls: the signatures of the functions that it calls and that GLSL 3.30 no longer has.
    """

    def __init__(self, source: Preprocessed, stage: str, syntax: Node) -> None:
        self.source, self.stage, self.syntax = source, stage, syntax
        self.converts = not source.is_es  # whether integers are converted to floats implicitly
        self.scopes: list[dict[str, Symbol]] = [{}]
        self.ports: dict[str, list[Port]] = {"in": [], "out": [], "uniform": []}
        self.globals: list[Variable] = []
        self.read_only: set[Variable] = set()
        self.predefined: dict[str, Variable] = {}
        self.initializers: list[Statement] = []
        self.late_initializers: list[str] = []
        self.declared_names: set[str] = set()
        self.edits: list[Edit] = []
        self.conditions: list[tuple[str, int, int]] = []
        self.old_calls: dict[tuple[str, tuple[Type, ...]], None] = {}

    def where(self, node: Node) -> str:
        return f"{self.source.filename}:{getattr(node, 'line', None) or node.meta.line}"

    @contextlib.contextmanager
    def at(self, node: Node) -> Iterator[None]:
        """Adds the node's file and line to a SemanticError."""
        try:
            yield
        except SemanticError as error:
            raise RasterError(f"{self.where(node)}: {error}") from None

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        self.scopes.append({})
        yield
        self.scopes.pop()

    def replace(self, node: Node, text: str = "") -> None:
        self.edits.append(Edit(*span(node), text))

    def rename_overload(self, name: Node) -> None:
        """In GLSL 3.30, a function of the shader's own would hide all built-in ones of its name."""
        if is_builtin(name):
            self.replace(name, f"{PREFIX}own_{name}")

    def note_name(self, name: str) -> None:
        """Check a name that the shader gives to something of its own."""
        if name.startswith("gl_"):
            raise SemanticError(f"{name} is not supported, and a shader cannot declare a name that begins with gl_")
        if name in ("true", "false") or (name in types.TYPES and self._has_type(name)):
            raise SemanticError(f"the name {name} is reserved")
        self.declared_names.add(name)

    def _has_type(self, name: str) -> bool:
        return self.source.version >= (130 if name.startswith("u") else 120 if "x" in name else 0)

    def declare(self, name: str, symbol: Symbol) -> None:
        self.note_name(name)
        if name in self.scopes[-1]:
            raise SemanticError(f"{name} is already declared in this scope")
        self.scopes[-1][name] = symbol

    def find(self, name: str) -> Symbol | None:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        return types.TYPES.get(name) or (Type(name) if types.OTHER_SAMPLERS.fullmatch(name) else None)

    def variable(self, name: str, where: str) -> Variable:
        symbol = self._predefined(name, where) if name.startswith("gl_") else self.find(name)
        if symbol is None:
            raise SemanticError(f"{name} is not declared{did_you_mean(name, [x for s in self.scopes for x in s])}")
        if not isinstance(symbol, Variable):
            raise SemanticError(f"{name} is not a variable")
        return symbol

    def add_port(self, storage: str, port: Port) -> None:
        self.ports[storage].append(port)
        self.globals += [port.variable] * (storage != "uniform")
        if storage != "out":
            self.read_only.add(port.variable)

    def _predefined(self, name: str, where: str) -> Variable:
        if name not in self.predefined:
            if name not in predefined.VARIABLES[self.stage]:
                raise SemanticError(f"{name} is not supported in a {self.stage} shader")
            storage, type, meaning = predefined.VARIABLES[self.stage][name]
            if storage == "const":
                value = tuple(graph.constant(number, graph.FLOAT if type.fields else graph.INT) for number in meaning)
                self.predefined[name] = Variable(name, type, "constant", where, value)
            else:
                self.predefined[name] = Variable(name, type, "uniform" if storage == "uniform" else "global", where)
                self.add_port(storage, Port(self.predefined[name], name if storage == "uniform" else str(meaning)))
        return self.predefined[name]
