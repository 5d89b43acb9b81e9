"""The source text of live Python functions, together with everything that they refer to."""

import ast
import contextlib
import inspect
import math
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from raster import glsl, limits
from raster.errors import RasterError, shown


class SourceCollector:
    """Collects functions and constants into the lines of one shader file, and notes where each came from."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.origins: list[tuple[int, str, int]] = []
        self._definitions: dict[str, object] = {}

    def stage(self, stage: str, function: object) -> str:
        """Add a stage's function, and return its name in the source."""
        if not isinstance(function, FunctionType) or not function.__name__.isidentifier():
            raise RasterError(f"the {stage} shader must be a function made by def, not {shown(function)}")
        self._add(function.__name__, function, function.__code__.co_filename, function.__code__.co_firstlineno, 0)
        return function.__name__

    def _add(self, name: str, value: object, file: str, line: int, depth: int) -> None:
        """Define `name`, which is used at file:line. An unsupported value is skipped, for the compiler to report."""
        glsl_name = next((known for known in glsl.__all__ if getattr(glsl, known) is value), None)
        if isinstance(value, FunctionType) and glsl_name is None:
            resolved: object = value
        elif glsl_name is not None and not isinstance(value, int | float):
            resolved = f"from raster.glsl import {glsl_name} as {name}"
        elif isinstance(value, ModuleType):
            raise RasterError(f"{file}:{line}: a shader cannot use the module {name}: import names from raster.glsl")
        elif (text := _literal(value)) is not None:
            resolved = f"{name} = {text}"
        else:
            return
        if name in self._definitions:
            if self._definitions[name] != resolved:
                raise RasterError(f"{file}:{line}: the name {name} stands for two different things in this shader")
            return
        self._definitions[name] = resolved
        if isinstance(resolved, FunctionType):
            limits.check(depth, limits.NESTING, "nested calls in a shader")
            self._add_function(name, resolved, depth)
        else:
            self._append([str(resolved)], file, line)

    def _add_function(self, name: str, function: FunctionType, depth: int) -> None:
        file = function.__code__.co_filename
        try:
            lines, first = inspect.getsourcelines(function.__code__)
            lines = _dedented(lines)
            definition = ast.parse("\n".join(lines)).body[0]
        except (OSError, SyntaxError):
            raise RasterError(f"the source of {name} cannot be found: put it in a file, or give it as text") from None
        if not isinstance(definition, ast.FunctionDef):
            raise RasterError(f"{file}:{first}: {name} must be a function made by def")
        lines[definition.lineno - 1] = lines[definition.lineno - 1].replace(f" {definition.name}", f" {name}", 1)
        self._append(lines, file, first)

        visible = _visible(function, definition)
        inner = [node for statement in definition.body for node in ast.walk(statement)]
        outer = [*ast.walk(definition.args), *(ast.walk(definition.returns) if definition.returns else ())]
        for nodes, hidden in ((outer, ()), (inner, function.__code__.co_varnames)):
            for node in nodes:
                if isinstance(node, ast.Name) and node.id in visible and node.id not in hidden:
                    self._add(node.id, visible[node.id], file, first + node.lineno - 1, depth + 1)

    def _append(self, lines: list[str], file: str, line: int) -> None:
        self.origins.append((len(self.lines) + 1, file, line))
        self.lines += lines


def _visible(function: FunctionType, definition: ast.FunctionDef) -> dict[str, Any]:
    """The values of a function's global and closure variables."""
    visible = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            visible[name] = cell.cell_contents
    # A default may name a variable of an enclosing function. Python keeps only its value, in `__defaults__`.
    for node, value in zip(definition.args.defaults, function.__defaults__ or (), strict=False):
        if isinstance(node, ast.Name):
            visible[node.id] = value
    return visible


def _dedented(lines: list[str]) -> list[str]:
    margin = lines[0][: len(lines[0]) - len(lines[0].lstrip())]
    return [line.rstrip("\r\n").removeprefix(margin) for line in lines]


def _literal(value: object) -> str | None:
    """Source text for a number, a tuple of them, or a value that was made from the names of raster.glsl."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim <= 1:
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, int | float | glsl._Expression):
        return repr(value)
    if isinstance(value, tuple | list):
        items = [_literal(item) for item in value]
        return None if None in items else f"({''.join(f'{item}, ' for item in items)})"
    return None
