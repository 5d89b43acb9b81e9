"""What the names in a shader file stand for: its own definitions, then the library's, then the built-ins."""

import ast
import functools
from collections.abc import Hashable, Mapping
from typing import Any

from raster.compiler import operations, tree
from raster.compiler.python import source
from raster.compiler.python.source import Source
from raster.compiler.tree import FLOAT1, MAT3, MAT4, SAMPLER, TYPES, VEC2, VEC3, VEC4, Type

# The uniforms that the renderer fills in. The library has a few more, whose names begin with an underscore.
SUPPLIED = {
    "model_view_projection": MAT4,
    "model": MAT4,
    "view": MAT4,
    "projection": MAT4,
    "model_view": MAT4,
    "view_projection": MAT4,
    "normal_matrix": MAT3,
    "world_normal_matrix": MAT3,
    "camera_position": VEC3,
    "resolution": VEC2,
    "ambient_light": VEC3,
    "material_color": VEC4,
    "material_texture": SAMPLER,
    "material_specular": VEC3,
    "material_shininess": FLOAT1,
    "material_emissive": VEC3,
}
QUALIFIERS = ("Uniform", "Flat", "Screen")
BUILTINS = frozenset({*operations.COMPONENTWISE, *operations.WHOLE, *operations.SAMPLING, "discard", "len"})


class Facts:
    """What a shader is fitted to, such as ("attribute", "uv"): 2. It notes which facts were asked for.

    Two fittings that agree in those give the same program.
    """

    def __init__(self, facts: Mapping[tuple[str, str], Hashable]) -> None:
        self._facts = facts
        self.used: dict[tuple[str, str], Hashable] = {}

    def get(self, kind: str, name: str = "") -> Any:
        self.used[kind, name] = fact = self._facts.get((kind, name))
        return fact

    def names(self, kind: str) -> list[str]:
        """For messages only."""
        return [name for known, name in self._facts if known == kind]


def library() -> Source:
    return source.shipped("library.py")


@functools.cache
def language() -> frozenset[str]:
    """Every name of raster.glsl."""
    shared = (name for name in library().definitions if not name.startswith("_"))
    return frozenset({*TYPES, *QUALIFIERS, *BUILTINS, *shared, "VertexOutput"})


def resolve(file: Source, name: str) -> tuple[Source | None, str]:
    """The file that defines a name, or None for any other, and the name that it has there."""
    if name in file.definitions:
        return file, name
    name = file.imports.get(name, name)
    return (library() if name in library().definitions and not name.startswith("_") else None), name


def annotation(file: Source, node: ast.expr) -> tuple[Type, str | None]:
    """The type that an annotation names, and its qualifier. `tuple[T, ...]` has the length -1."""
    match node:
        case ast.Constant(value=None):
            return tree.NOTHING, None
        case ast.Name(id=name) if file.imports.get(name, name) in TYPES:
            return TYPES[file.imports.get(name, name)], None
        case ast.Subscript(value=ast.Name(id=name), slice=inner) if file.imports.get(name, name) in QUALIFIERS:
            type, qualifier = annotation(file, inner)
            if qualifier is None:
                return type, file.imports.get(name, name)
        case ast.Subscript(value=ast.Name(id="tuple"), slice=inner):
            items = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            is_open = len(items) == 2 and isinstance(items[1], ast.Constant) and items[1].value is ...
            kinds = {annotation(file, item) for item in (items[:1] if is_open else items)}
            type, qualifier = kinds.pop() if len(kinds) == 1 else (SAMPLER, None)
            if qualifier or type.length or type in (SAMPLER, tree.NOTHING):
                raise file.error(node, "the items of a tuple must be numbers, vectors or matrices, all of one type")
            return type._replace(length=-1 if is_open else len(items)), None
    written = ast.unparse(node)[:40]
    raise file.error(node, f"{written} is not a type of the language{source.nearest(written, TYPES)}")
