"""Wavefront OBJ: a node for each group, material and kind of primitive."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.formats.mesh import arrays, creases, polygons, sampling
from raster.formats.mesh.appearance import display_colors, make_node, plain_material
from raster.formats.mesh.arrays import Attribute
from raster.formats.mesh.double_faces import find_doubled
from raster.formats.obj.mtl import Libraries, MappedMaterial
from raster.formats.obj.statements import ABSENT, Elements, Setting, Statements, join_chunks, read_chunks
from raster.formats.obj.vendor_colors import vendor_colors
from raster.formats.parsing.tokens import plain_text
from raster.geometry.normals import vertex_normals
from raster.scene.mesh import MODES
from raster.scene.scene import Node
from raster.scene.values import Array

MAX_GROUPS = 5000  # Some programs start a group for every face. Past this, only materials divide the mesh.
_MODES = {"f": "triangles", "l": "lines", "p": "points"}
_NO_GROUP = ("", "default", "(null)", "off")  # The faces are then named for their object.
_COMMENT = re.compile(r"(^|\s)#(\s.*|$)")  # "Material #25" is a name.


class _Part(NamedTuple):
    """What becomes one node. `run` counts the changes of group before it."""

    run: int
    name: str
    material: str


def read(data: bytes, path: Path) -> list[Node]:
    text = plain_text(data)
    del data
    chunks = read_chunks(text, path)
    painted = vendor_colors(text, chunks, path)
    del text
    statements = join_chunks(chunks)
    del chunks
    used = statements.elements["f"].vertices if "f" in statements.elements else None
    positions, transform = arrays.to_float32(statements.positions, used)
    statements = statements._replace(positions=positions, colors=_vertex_colors(statements.colors))
    if painted is not None and statements.colors is None:
        statements = statements._replace(colors=painted)
    if not statements.elements:
        return [make_node(arrays.build_cloud(positions, _cloud_attributes(statements)), None, transform)]

    libraries = Libraries(path, [one.argument for one in statements.settings if one.keyword == "mtllib"])
    parts, changes, part_after = _parts(statements.settings)
    is_selected = any(one.keyword == "usemtl" for one in statements.settings)
    unselected = None if is_selected else libraries.only_material()
    nodes = []
    for keyword, elements in statements.elements.items():
        mode = _MODES[keyword]
        corners, attributes, places = _primitives(statements, elements, mode)
        is_flat = mode == "triangles" and _is_large_and_flat(statements, elements)
        if not is_flat:
            attributes |= _normals(statements, elements, corners, places, mode, len(parts) > 1 or "uvs" in attributes)
        for part, own in _divide(elements, MODES[mode], changes, part_after):
            mapped = unselected or libraries.material(parts[part].material)
            mesh = arrays.build_mesh(positions, corners[own], mode, _part_attributes(attributes, own, mapped))
            material = mapped.material if mapped else plain_material(mesh)
            material = (
                dataclasses.replace(material, shading="flat") if is_flat and material.shading != "unlit" else material
            )
            nodes.append((part, make_node(mesh, material, transform, parts[part].name)))
    return [node for _, node in sorted(nodes, key=lambda pair: pair[0])]


def _vertex_colors(colors: Array | None) -> Array | None:
    if colors is None:
        return None
    is_missing = np.isnan(colors)
    colors = display_colors(colors)
    colors[is_missing[:, : colors.shape[1]]] = 1
    return colors


def _cloud_attributes(statements: Statements) -> dict[str, Attribute]:
    """In a point cloud, the nth normal belongs to the nth vertex."""
    rows = {"colors": statements.colors, "normals": arrays.usable_normals(statements.normals)}
    count = len(statements.positions)
    return {name: Attribute(values) for name, values in rows.items() if values is not None and len(values) == count}


def _parts(settings: list[Setting]) -> tuple[list[_Part], Array, Array]:
    """The parts, the byte offsets at which the current part changes, and the part that begins at each."""
    has_groups = sum(setting.keyword in ("o", "g") for setting in settings) <= MAX_GROUPS
    current, object_name = _Part(0, "", ""), ""
    numbers, changes, part_after = {current: 0}, [-1], [0]
    for offset, keyword, argument in settings:
        name = _COMMENT.sub("", argument).strip()
        if keyword == "o":
            object_name = name
        elif keyword == "g" and name.lower() in _NO_GROUP and object_name:
            name = object_name
        if keyword == "usemtl":
            current = current._replace(material=argument)
        elif keyword in ("o", "g") and has_groups and name not in ("", current.name):
            current = current._replace(run=current.run + 1, name=name)
        else:
            continue
        changes.append(offset)
        part_after.append(numbers.setdefault(current, len(numbers)))
    limits.check(len(numbers), limits.NODES, "nodes")
    return list(numbers), np.array(changes), np.array(part_after, np.int32)


def _divide(elements: Elements, corners: int, changes: Array, part_after: Array) -> Iterator[tuple[int, Array | slice]]:
    """Each part that has primitives, and the places of their corners."""
    counts = corners * np.maximum(elements.sizes - (corners - 1), 0)
    bounds = np.append(0, np.cumsum(counts))[np.append(np.searchsorted(elements.offsets, changes), len(counts))]
    stretches: dict[int, list[int]] = {}
    for stretch in np.flatnonzero(np.diff(bounds)).tolist():
        stretches.setdefault(part_after[stretch], []).append(stretch)
    for part, found in stretches.items():
        firsts, lasts = bounds[found], bounds[np.add(found, 1)]
        is_unbroken = (firsts[1:] == lasts[:-1]).all()
        yield part, slice(firsts[0], lasts[-1]) if is_unbroken else polygons.runs(firsts, lasts - firsts)


def _primitives(
    statements: Statements, elements: Elements, mode: str
) -> tuple[Array, dict[str, Attribute], Array | slice]:
    """The corners of separate triangles, segments or points, their colours and uvs, and their places as written."""
    places: Array | slice = slice(None)
    if mode == "triangles":
        places = polygons.triangulate(statements.positions, elements.vertices, elements.sizes)
    elif mode == "lines":
        places = polygons.segments(elements.sizes)
    corners = elements.vertices[places]
    attributes = {} if statements.colors is None else {"colors": Attribute(statements.colors)}
    if elements.uvs is not None:  # ABSENT picks the last row.
        attributes["uvs"] = Attribute(np.pad(arrays.finite(statements.uvs), ((0, 1), (0, 0))), elements.uvs[places])
    return corners, attributes, places


def _normals(
    statements: Statements, elements: Elements, corners: Array, places: Array | slice, mode: str, has_seams: bool
) -> dict[str, Attribute]:
    given = _given_normals(statements.normals, elements.normals, places)
    if given is not None and given.index is not None and given.index.min(initial=0) != ABSENT:
        return {"normals": given}
    if mode != "triangles" or len(corners) == 0:
        return {}
    made = _made_normals(statements, elements, corners, has_seams or given is not None)
    return {} if made is None else {"normals": made if given is None else _filled(given, made, corners)}


def _given_normals(normals: Array, index: Array | None, places: Array | slice) -> Attribute | None:
    """A normal of length zero counts as absent."""
    rows = arrays.usable_normals(normals)
    if rows is None or index is None:
        return None
    is_zero = (rows[:, 0] == 0) & (rows[:, 1] == 0) & (rows[:, 2] == 0)
    return Attribute(rows, np.where(is_zero[index], ABSENT, index)[places] if is_zero.any() else index[places])


def _filled(given: Attribute, made: Attribute, corners: Array) -> Attribute:
    assert given.index is not None
    generated = len(given.rows) + (corners if made.index is None else made.index)
    return Attribute(np.concatenate([given.rows, made.rows]), np.where(given.index == ABSENT, generated, given.index))


def _smoothing_groups(statements: Statements, faces: Elements) -> Array | None:
    """Each face's group, with 0 for none; or None if the file has no `s` statement."""
    settings = [setting for setting in statements.settings if setting.keyword == "s"]
    if not settings:
        return None
    numbers = {"off": 0, "0": 0}
    names = ("".join(setting.argument.lower().split("#")[0].split()[:1]) or "off" for setting in settings)
    group_after = np.array([0, *(numbers.setdefault(name, len(numbers)) for name in names)], np.int32)
    return group_after[np.searchsorted([setting.offset for setting in settings], faces.offsets)]


def _is_large_and_flat(statements: Statements, faces: Elements) -> bool:
    """Flat shading then gives the picture without a vertex for every corner."""
    if faces.normals is not None or len(faces.sizes) <= sampling.WHOLE:
        return False
    groups = _smoothing_groups(statements, faces)
    return groups is not None and not groups.any()


def _made_normals(statements: Statements, faces: Elements, corners: Array, has_seams: bool) -> Attribute | None:
    """Faces of one smoothing group share their normals. After `s off`, each face is a group of its own."""
    positions, groups = statements.positions, _smoothing_groups(statements, faces)
    # In one group, the normals of the two sides of a doubled face would cancel.
    if groups is None or (groups.any() and find_doubled([(positions, corners.reshape(-1, 3))])):
        return creases.implied_normals(positions, corners, has_seams=has_seams)
    if groups.min() == groups.max() != 0:
        return Attribute(vertex_normals(positions, corners.reshape(-1, 3))) if has_seams else None
    groups = np.where(groups == 0, ~np.arange(len(groups), dtype=np.int32), groups)
    keys = polygons.per_corner(groups, faces.sizes, 3)
    originals, _, index = arrays.split_vertices(corners, keys, len(positions))
    return Attribute(vertex_normals(positions[originals], index.reshape(-1, 3)), index)


def _part_attributes(
    attributes: dict[str, Attribute], places: Array | slice, mapped: MappedMaterial | None
) -> dict[str, Attribute]:
    result = {
        name: Attribute(rows, None if index is None else index[places]) for name, (rows, index) in attributes.items()
    }
    rows, index = result.get("uvs", (None, None))
    if rows is not None and index is not None:
        if index.max() == ABSENT:
            del result["uvs"]
        elif mapped is not None and mapped.moves_uvs():
            used, index = np.unique(index, return_inverse=True)
            result["uvs"] = Attribute(arrays.finite(rows[used] * mapped.uv_scale + mapped.uv_offset), index)
    return result
