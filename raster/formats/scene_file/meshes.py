"""Geometry from a mesh's table: a file, arrays or a shape, followed by the table's modifiers."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.image.images import read_arrays
from raster.formats.scene_file import tables
from raster.formats.scene_file.definitions import Definitions
from raster.formats.scene_file.formula import read_constant, read_formula
from raster.formats.scene_file.validation import given, the_one_of
from raster.geometry import representations, shapes, simplification, transforms
from raster.geometry.bounds import bounds
from raster.geometry.normals import with_normals
from raster.scene import values
from raster.scene.material import UV_SETS
from raster.scene.mesh import Mesh
from raster.scene.scene import Node

BUFFERS = ("positions", "indices", "normals", "uvs", "colors")
ARRAYS = (*BUFFERS, "attributes", "mode")
REPRESENTATIONS: dict[str, Callable[[Mesh], Mesh]] = {
    "separate": representations.separate,
    "indexed": representations.weld,
    "strips": functools.partial(representations.strips, indexed=False),
    "indexed_strips": representations.strips,
}


def _with_scaled_uvs(mesh: Mesh, factors: Any) -> Mesh:
    factors = values.vector("uv_scale", np.broadcast_to(factors, 2).tolist(), 2)
    if mesh.uvs is None:
        return mesh
    sets = {name: rows * factors for name, rows in mesh.attributes.items() if name in UV_SETS and rows.shape[1] == 2}
    return dataclasses.replace(mesh, uvs=mesh.uvs * factors, attributes={**mesh.attributes, **sets})


# The modifiers that a mesh from any source can take, in the order in which they are applied.
MODIFIERS: dict[str, Callable[[Mesh, Any], Mesh]] = {
    "simplify": simplification.simplify,
    "crease_angle": lambda mesh, angle: with_normals(mesh, crease_angle=angle),
    "uv_scale": _with_scaled_uvs,
    "representation": lambda mesh, name: REPRESENTATIONS[values.choice("representation", name, REPRESENTATIONS)](mesh),
    "index_bits": representations.with_index_bits,
    "interleaved": lambda mesh, flag: dataclasses.replace(mesh, interleaved=flag),
}


def build_parts(definitions: Definitions, table: tables.Mesh, where: str) -> list[Node]:
    """One node for arrays or a shape. A file may give many, each with its own material and transform."""
    options = given(table, without=("fit",))
    source = the_one_of(options, "file", "positions", "arrays", "shape")
    if source == "file":
        _take(options, ("file", "time", "animation", "variant"), "a mesh file")
        file, time = definitions.mesh_file(table)
        parts = file.nodes(time)
    elif source == "positions":
        parts = [Node(_from_arrays(definitions, _take(options, ARRAYS, "a mesh of arrays")))]
    elif source == "arrays":
        parts = [Node(_from_archive(definitions, **_take(options, ("arrays", "mode"), "a mesh of arrays")))]
    else:
        parts = [Node(_from_shape(options))]
    for key, change in MODIFIERS.items():
        if key in options:
            changed = {mesh: change(mesh, options[key]) for mesh in dict.fromkeys(part.mesh for part in parts)}
            parts = [dataclasses.replace(part, mesh=changed[part.mesh]) for part in parts]
    return parts if table.fit is None else _fitted(parts, table.fit)


def _take(options: dict[str, Any], keys: tuple[str, ...], owner: str) -> dict[str, Any]:
    """Remove the source's own keys from `options`. Only modifiers may remain."""
    for key in options:
        if key not in keys and key not in MODIFIERS:
            raise RasterError(f"{owner} has no {key!r}; {values.suggestion(key, [*keys, *MODIFIERS, 'fit'])}")
    return {key: options.pop(key) for key in keys if key in options}


def _from_arrays(definitions: Definitions, arrays: dict[str, Any]) -> Mesh:
    if "indices" in arrays:
        arrays["indices"] = [index for row in arrays["indices"] for index in (row if isinstance(row, list) else [row])]
    if "colors" in arrays:
        arrays["colors"] = [values.rgba("colors", definitions.color(color)) for color in arrays["colors"]]
    return Mesh(**arrays)


def _from_archive(definitions: Definitions, arrays: str, mode: str = "triangles") -> Mesh:
    """An array that is not named as one of a mesh's own is an attribute."""
    attributes = read_arrays(path := definitions.path(arrays))
    if "positions" not in attributes:
        raise RasterError(f"{path}: the archive has no array named 'positions'")
    own: dict[str, Any] = {key: attributes.pop(key) for key in BUFFERS if key in attributes}
    return Mesh(**own, mode=mode, attributes=attributes)


def _from_shape(options: dict[str, Any]) -> Mesh:
    """A shape's keys are the parameters of its function."""
    name = values.choice("shape", options.pop("shape"), tables.SHAPES)
    make: Callable[..., Mesh] = getattr(shapes, name)
    parameters = inspect.signature(make).parameters.values()
    keys = {"formula" if parameter.name == "function" else parameter.name: parameter for parameter in parameters}
    arguments = _take(options, tuple(keys), f"the shape {name!r}")
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise RasterError(f"the shape {name!r} needs the key {key!r}")
    if "formula" in arguments:
        arguments["function"] = (_implicit if name == "implicit" else _parametric)(arguments.pop("formula"))
    ranges = {key: tuple(map(read_constant, arguments[key])) for key in ("u", "v") if key in arguments}
    return make(**arguments | ranges)


def _implicit(formula: Any) -> Callable[..., Any]:
    if not isinstance(formula, str):
        raise RasterError('an implicit surface has one formula of x, y and z, such as "x^2 + y^2 + z^2 - 1"')
    return read_formula(formula, ("x", "y", "z"))


def _parametric(formulas: Any) -> Callable[..., Any]:
    if isinstance(formulas, str):
        raise RasterError('a parametric surface has three formulas of u and v, such as ["u", "u * v", "-v"]')
    coordinates = [read_formula(formula, ("u", "v")) for formula in formulas]
    return lambda u, v: [coordinate(u, v) for coordinate in coordinates]


def _fitted(parts: list[Node], side: float) -> list[Node]:
    """Centred on the origin, with `side` as the longest side of their box."""
    if values.number("fit", side) <= 0:
        raise RasterError(f"fit must be positive, not {side:g}")
    if (box := bounds(parts)) is None:
        return parts
    fit = transforms.scale(side / (np.ptp(box, axis=0).max() or side)) @ transforms.translate(-box.mean(axis=0))
    return [dataclasses.replace(part, transform=fit @ part.transform) for part in parts]
