"""Wavefront OBJ: a node for each group, material and kind of primitive."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.formats.mesh import building, polygons
from raster.formats.mesh.appearance import display_colors, make_node, plain_material
from raster.formats.mesh.building import Layer
from raster.formats.obj.mtl import Libraries, Look
from raster.formats.obj.statements import ABSENT, Elements, Setting, Statements, join_chunks, read_chunks
from raster.formats.parsing.tokens import plain_text
from raster.geometry.normals import vertex_normals
from raster.scene.mesh import MODES
from raster.scene.scene import Node
from raster.scene.values import Array

MOST_GROUPS = 5000  # Some programs start a group for every face. Past this, only materials divide the mesh.
_MODES = {"f": "triangles", "l": "lines", "p": "points"}
_COMMENT = re.compile(r"(^|\s)#(\s.*|$)")  # "Material #25" is a name.


class _Part(NamedTuple):
    """What becomes one node. `run` counts the changes of group before it."""

    run: int
    name: str
    material: str


def read_obj(data: bytes, path: Path) -> list[Node]:
    chunks = read_chunks(plain_text(data), path)
    del data
    statements = join_chunks(chunks)
    del chunks
    used = statements.elements["f"].vertices if "f" in statements.elements else None
    positions, transform = building.to_float32(statements.positions, used)
    statements = statements._replace(positions=positions, colors=_vertex_colors(statements.colors))
    if not statements.elements:
        return [make_node(building.build_mesh(positions, None, "points", _cloud_layers(statements)), None, transform)]

    libraries = Libraries(path, [one.argument for one in statements.settings if one.keyword == "mtllib"])
    parts, changes, part_after = _parts(statements.settings)
    nodes = []
    for keyword, elements in statements.elements.items():
        mode = _MODES[keyword]
        corners, layers, places = _primitives(statements, elements, mode)
        is_flat = mode == "triangles" and _is_large_and_flat(statements, elements)
        if not is_flat:
            layers |= _normals(statements, elements, corners, places, mode, len(parts) > 1 or "uvs" in layers)
        for part, own in _divide(elements, MODES[mode], changes, part_after):
            look = libraries.look(parts[part].material)
            mesh = building.build_mesh(positions, corners[own], mode, _part_layers(layers, own, look))
            material = look.material if look else plain_material(mesh)
            material = dataclasses.replace(material, shading="flat") if is_flat else material
            nodes.append((part, make_node(mesh, material, transform, parts[part].name)))
    return [node for _, node in sorted(nodes, key=lambda pair: pair[0])]


def _vertex_colors(colors: Array | None) -> Array | None:
    if colors is None:
        return None
    is_missing = np.isnan(colors)
    colors = display_colors(colors)
    colors[is_missing[:, : colors.shape[1]]] = 1
    return colors


def _cloud_layers(statements: Statements) -> dict[str, Layer]:
    """Where nothing joins the vertices, the nth normal belongs to the nth of them."""
    rows = {"colors": statements.colors, "normals": building.usable_normals(statements.normals)}
    count = len(statements.positions)
    return {name: Layer(values) for name, values in rows.items() if values is not None and len(values) == count}


def _parts(settings: list[Setting]) -> tuple[list[_Part], Array, Array]:
    """The parts, the byte offsets at which the current part changes, and the part that begins at each."""
    has_groups = sum(setting.keyword in ("o", "g") for setting in settings) <= MOST_GROUPS
    current = _Part(0, "", "")
    numbers, changes, part_after = {current: 0}, [-1], [0]
    for offset, keyword, argument in settings:
        name = _COMMENT.sub("", argument).strip()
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


def _primitives(statements: Statements, elements: Elements, mode: str) -> tuple[Array, dict[str, Layer], Array | slice]:
    """The corners of separate triangles, segments or points, their colours and uvs, and their places as written."""
    places: Array | slice = slice(None)
    if mode == "triangles":
        places = polygons.triangulate(statements.positions, elements.vertices, elements.sizes)
    elif mode == "lines":
        places = polygons.segments(elements.sizes)
    corners = elements.vertices[places]
    layers = {} if statements.colors is None else {"colors": Layer(statements.colors)}
    if elements.uvs is not None:  # ABSENT picks the last row.
        layers["uvs"] = Layer(np.pad(building.finite(statements.uvs), ((0, 1), (0, 0))), elements.uvs[places])
    return corners, layers, places


def _normals(
    statements: Statements, elements: Elements, corners: Array, places: Array | slice, mode: str, has_seams: bool
) -> dict[str, Layer]:
    given = _given_normals(statements.normals, elements.normals, places)
    if given is not None and given.index is not None and given.index.min(initial=0) != ABSENT:
        return {"normals": given}
    if mode != "triangles" or len(corners) == 0:
        return {}
    made = _made_normals(statements, elements, corners, has_seams or given is not None)
    return {} if made is None else {"normals": made if given is None else _filled(given, made, corners)}


def _given_normals(normals: Array, index: Array | None, places: Array | slice) -> Layer | None:
    """A normal of length zero counts as absent."""
    rows = building.usable_normals(normals)
    if rows is None or index is None:
        return None
    is_zero = (rows[:, 0] == 0) & (rows[:, 1] == 0) & (rows[:, 2] == 0)
    return Layer(rows, np.where(is_zero[index], ABSENT, index)[places] if is_zero.any() else index[places])


def _filled(given: Layer, made: Layer, corners: Array) -> Layer:
    assert given.index is not None
    stand_ins = len(given.rows) + (corners if made.index is None else made.index)
    return Layer(np.concatenate([given.rows, made.rows]), np.where(given.index == ABSENT, stand_ins, given.index))


def _smoothing_groups(statements: Statements, faces: Elements) -> Array | None:
    """Each face's group, with 0 for none; or None if the file does not speak of smoothing."""
    settings = [setting for setting in statements.settings if setting.keyword == "s"]
    if not settings:
        return None
    numbers = {"off": 0, "0": 0}
    names = ("".join(setting.argument.lower().split("#")[0].split()[:1]) or "off" for setting in settings)
    group_after = np.array([0, *(numbers.setdefault(name, len(numbers)) for name in names)], np.int32)
    return group_after[np.searchsorted([setting.offset for setting in settings], faces.offsets)]


def _is_large_and_flat(statements: Statements, faces: Elements) -> bool:
    """Flat shading then gives the picture without a vertex for every corner."""
    if faces.normals is not None or len(faces.sizes) <= building.MOST_FACETS:
        return False
    groups = _smoothing_groups(statements, faces)
    return groups is not None and not groups.any()


def _made_normals(statements: Statements, faces: Elements, corners: Array, has_seams: bool) -> Layer | None:
    """Faces of one smoothing group share their normals. After `s off`, each face is a group of its own."""
    positions, groups = statements.positions, _smoothing_groups(statements, faces)
    if groups is None:
        return building.implied_normals(positions, corners, has_seams=has_seams)
    if groups.min() == groups.max() != 0:
        return Layer(vertex_normals(positions, corners.reshape(-1, 3))) if has_seams else None
    groups = np.where(groups == 0, ~np.arange(len(groups), dtype=np.int32), groups)
    keys = np.repeat(polygons.per_primitive(groups, faces.sizes, 3), 3)
    originals, _, index = building.split_vertices(corners, keys, len(positions))
    return Layer(vertex_normals(positions[originals], index.reshape(-1, 3)), index)


def _part_layers(layers: dict[str, Layer], places: Array | slice, look: Look | None) -> dict[str, Layer]:
    result = {name: Layer(rows, None if index is None else index[places]) for name, (rows, index) in layers.items()}
    rows, index = result.get("uvs", (None, None))
    if rows is not None and index is not None:
        if index.max() == ABSENT:
            del result["uvs"]
        elif look is not None and look.moves_uvs():
            used, index = np.unique(index, return_inverse=True)
            result["uvs"] = Layer(building.finite(rows[used] * look.uv_scale + look.uv_offset), index)
    return result
