"""The Stanford polygon format: what its elements and properties mean."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from raster.errors import RasterError
from raster.formats.mesh import arrays, creases, polygons
from raster.formats.mesh.appearance import display_colors, make_node, textured_material, unpacked_colors
from raster.formats.mesh.arrays import Attribute
from raster.formats.mesh.side_files import Images
from raster.formats.parsing.errors import first_out_of_range, out_of_range, quoted, warn
from raster.formats.parsing.text import narrow
from raster.formats.ply.header import Header, Ragged, Table, check_size, read_header
from raster.geometry.primitives import assemble
from raster.scene.material import Material
from raster.scene.mesh import RESTART, STANDARD_ATTRIBUTES, Mesh
from raster.scene.scene import Node
from raster.scene.texture import Texture
from raster.scene.values import Array

_NORMALS = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_UVS = (("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))
_COLORS = (
    *(tuple(prefix + name for name in ("red", "green", "blue")) for prefix in ("", "diffuse_", "color_", "scalar_")),
    *(tuple(prefix + name for name in "rgb") for prefix in ("", "color_", "scalar_")),
    ("ambient_red", "ambient_green", "ambient_blue"),
)
_ALPHAS = (("alpha",), ("diffuse_alpha",), ("a",))
_SH_CONSTANT = 0.28209479177387814  # the spherical harmonic of degree 0, whose factors are a Gaussian splat's colour
_INDICES = ("vertex_indices", "vertex_index")
_TAKEN_NAMES = (*STANDARD_ATTRIBUTES, "normals", "uvs", "colors")
_BLOCK = 8192  # rows that stay in the cache while their columns are copied


def read(data: bytes, path: Path) -> list[Node]:
    header, tables = _read_tables(narrow(data), path)
    del data
    vertices, palette = tables.get("vertex", {}), _colors(tables.get("material", {}))
    if not vertices:
        return []
    faces, strips, edges = (tables.get(name, {}) for name in ("face", "tristrips", "edge"))
    points = _positions(vertices)
    face_lists = _index_lists(faces, "face", len(points)) if faces else None
    positions, transform = arrays.to_float32(points, face_lists.items if face_lists else None)
    attributes = _vertex_attributes(vertices, palette)
    materials = _materials(header, path)

    meshes: list[tuple[Mesh, int]] = []  # each with the number of its texture
    if face_lists:
        _report_short_faces(face_lists.sizes, path)
        meshes += _face_meshes(positions, attributes, faces, face_lists, palette)
    if strips:
        corners = _strip_corners(_index_lists(strips, "strip", len(positions), RESTART), positions)
        meshes.append((_surface(positions, corners, attributes), 0))
    if edge_lists := _edge_lists(edges, len(positions), path):
        meshes.append((_edge_mesh(positions, attributes, edges, edge_lists), -1))
    if not meshes:
        meshes.append((arrays.build_cloud(positions, attributes), 0))
    return [make_node(mesh, materials.get(texture), transform) for mesh, texture in meshes]


def _read_tables(data: bytes, path: Path) -> tuple[Header, dict[str, Table]]:
    """The elements that have rows, by name."""
    header = read_header(data)
    if header.is_ascii:
        from raster.formats.parsing.tokens import plain_text
        from raster.formats.ply.ascii import read_tables  # Only text needs the compiled scanner.

        if not data.isascii() or data.startswith(codecs.BOM_UTF8):
            data = plain_text(data)
            header = read_header(data)
    else:
        from raster.formats.ply.binary import read_tables  # type: ignore[assignment]
    check_size(header, len(data))
    tables, has_more = read_tables(data, header)
    if has_more:
        warn(path, "the file holds more than its header describes; the rest is left out")
    pairs = zip(header.elements, tables, strict=True)
    return header, {element.name: table for element, table in pairs if element.rows}


def _take(table: Table, *choices: tuple[str, ...]) -> list[Array]:
    """Remove from the table the first set of plain columns that it has in full, in any letter case."""
    names = {name.lower(): name for name, column in table.items() if not isinstance(column, Ragged)}
    for choice in choices:
        if all(name in names for name in choice):
            return [np.asarray(table.pop(names[name])) for name in choice]
    return []


def _list(table: Table, *names: str) -> Ragged | None:
    lists = {name.lower(): column for name, column in table.items() if isinstance(column, Ragged)}
    return next((lists[name] for name in names if name in lists), None)


def _rows(columns: list[Array], dtype: type = np.float32) -> Array:
    rows: Array = np.empty((len(columns[0]), len(columns)), dtype)
    for start in range(0, len(rows), _BLOCK):
        for place, column in enumerate(columns):
            rows[start : start + _BLOCK, place] = column[start : start + _BLOCK]
    return rows


def _positions(vertices: Table) -> Array:
    columns = _take(vertices, ("x", "y", "z"), ("x", "y"))
    if not columns:
        raise RasterError(f"a vertex needs the properties x, y and z, but has {quoted(', '.join(vertices))}")
    is_single = all(np.can_cast(column.dtype, np.float32) for column in columns)
    columns += [np.zeros_like(columns[0])] if len(columns) == 2 else []
    return _rows(columns, np.float32 if is_single else np.float64)


def _colors(table: Table, palette: Array | None = None) -> Array | None:
    """The rows' own colours, or else those of the materials that they refer to."""
    columns = _take(table, *_COLORS)
    if columns:
        columns += _take(table, *_ALPHAS)
        # Some programs declare bytes as char.
        rows = _rows([column.astype(np.uint8) if column.dtype == np.int8 else column for column in columns])
        if any(column.dtype.kind == "f" for column in columns):
            return display_colors(rows)
        return display_colors(rows, 65535 if columns[0].dtype.itemsize > 1 and rows.max() > 255 else 255)
    if harmonics := _take(table, ("f_dc_0", "f_dc_1", "f_dc_2")):
        return display_colors(0.5 + _SH_CONSTANT * _rows(harmonics), 1)
    if packed := _take(table, ("rgba",), ("rgb",)):
        return unpacked_colors(packed[0])
    listed = _list(table, "color", "colors", "rgb", "rgba")
    if listed is not None and listed.sizes.min() == listed.sizes.max() in (3, 4):
        return display_colors(
            listed.items.reshape(len(listed.sizes), -1), None if listed.items.dtype.kind == "f" else 255
        )
    if palette is not None and (index := _take(table, ("material_index",))):
        chosen = np.nan_to_num(index[0]).astype(np.int64)
        return palette[chosen] if first_out_of_range(chosen, len(palette)) is None else None
    return None


def _vertex_attributes(vertices: Table, palette: Array | None) -> dict[str, Attribute]:
    normals, uvs = _take(vertices, *_NORMALS), _take(vertices, *_UVS)
    rows = {
        "normals": arrays.usable_normals(_rows(normals)) if normals else None,
        "uvs": arrays.finite(_rows(uvs)) if uvs else None,
        "colors": _colors(vertices, palette),
    }
    for name, column in vertices.items():
        if not isinstance(column, Ragged):
            rows[f"{name}_" if name in _TAKEN_NAMES else name] = _rows([column])
    return {name: Attribute(values) for name, values in rows.items() if values is not None}


def _materials(header: Header, path: Path) -> dict[int, Material]:
    images = Images(path)
    found = {number: images.named(name) for number, name in enumerate(header.textures)}
    return {number: textured_material(Texture(image)) for number, image in found.items() if image is not None}


def _index_lists(table: Table, user: str, vertex_count: int, lowest: int = 0) -> Ragged:
    of_integers = [one for one in table.values() if isinstance(one, Ragged) and one.items.dtype.kind != "f"]
    lists = _list(table, *_INDICES) or (of_integers[0] if len(of_integers) == 1 else None)
    if lists is None:
        raise RasterError(f"a {user} needs the list vertex_indices, but has {quoted(', '.join(table))}")
    return _checked(lists, user, vertex_count, lowest)


def _checked(lists: Ragged, user: str, vertex_count: int, lowest: int = 0) -> Ragged:
    sizes, items = lists
    if items.dtype.kind == "f":
        for wrong in np.flatnonzero(items != np.floor(items))[:1]:
            raise RasterError(
                f"{user} {polygons.polygon_of(sizes, wrong)} has the index {items[wrong]}: not a whole number"
            )
    elif lowest == RESTART and items.dtype.kind == "u" and items.dtype.itemsize == 4:
        items = items.astype(np.int32)
    if (place := first_out_of_range(items, vertex_count, lowest)) is not None:
        raise RasterError(
            out_of_range(f"{user} {polygons.polygon_of(sizes, place)}", "vertex", items[place], vertex_count)
        )
    return Ragged(sizes, items.astype(np.int32, copy=False))


def _report_short_faces(sizes: Array, path: Path) -> None:
    if sizes.min() < 3:
        cause = f"a face needs at least 3 vertices, but face {sizes.argmin()} has {sizes.min()}"
        if sizes.max() < 3:
            raise RasterError(cause)
        warn(path, f"{cause}; this and any like it are left out")


def _face_meshes(
    positions: Array, attributes: dict[str, Attribute], faces: Table, lists: Ragged, palette: Array | None
) -> Iterator[tuple[Mesh, int]]:
    """A mesh for each texture, with the texture's number."""
    places = polygons.triangulate(positions, lists.items, lists.sizes)
    corners, attributes = lists.items if isinstance(places, slice) else lists.items[places], dict(attributes)
    if (texcoords := _list(faces, "texcoord", "texcoords")) is not None and len(texcoords.items):
        attributes["uvs"] = arrays.corner_attribute(_corner_uvs(texcoords, lists.sizes), places)
    colors = _colors(faces, palette)
    # MeshLab writes both kinds of colour if it has both, and one is then often a plain default.
    if colors is not None and (
        "colors" not in attributes or _is_uniform(attributes["colors"].rows) > _is_uniform(colors)
    ):
        attributes["colors"] = arrays.corner_attribute(
            colors, polygons.per_corner(np.arange(len(colors)), lists.sizes, 3)
        )

    numbers = _take(faces, ("texnumber",))
    if not numbers:
        yield _surface(positions, corners, attributes), 0
        return
    attributes = _with_normals(positions, corners, attributes, has_seams=True)
    textures = polygons.per_corner(np.nan_to_num(numbers[0]).clip(-1, 4096).astype(np.int32), lists.sizes, 3)
    for texture in np.unique(textures):
        chosen = textures == texture
        own = {
            name: Attribute(rows, None if index is None else index[chosen])
            for name, (rows, index) in attributes.items()
        }
        yield arrays.build_mesh(positions, corners[chosen], "triangles", own), int(texture)


def _is_uniform(rows: Array) -> bool:
    return bool((rows == rows[0]).all())


def _corner_uvs(texcoords: Ragged, sizes: Array) -> Array:
    """A face has two numbers for each corner, or none."""
    for face in np.flatnonzero((texcoords.sizes != 2 * sizes) & (texcoords.sizes != 0))[:1]:
        raise RasterError(f"face {face} has {sizes[face]} vertices, but {texcoords.sizes[face]} numbers in texcoord")
    uvs = np.zeros((sizes.sum(), 2), np.float32)
    uvs[np.repeat(texcoords.sizes != 0, sizes)] = arrays.finite(texcoords.items).reshape(-1, 2)
    return uvs


def _with_normals(
    positions: Array, corners: Array, attributes: dict[str, Attribute], has_seams: bool
) -> dict[str, Attribute]:
    made = None if "normals" in attributes else creases.implied_normals(positions, corners, has_seams=has_seams)
    return attributes if made is None else attributes | {"normals": made}


def _surface(positions: Array, corners: Array, attributes: dict[str, Attribute]) -> Mesh:
    has_seams = any(attribute.index is not None for attribute in attributes.values())
    return arrays.build_mesh(positions, corners, "triangles", _with_normals(positions, corners, attributes, has_seams))


def _strip_corners(strips: Ragged, positions: Array) -> Array:
    indices = np.insert(strips.items, np.cumsum(strips.sizes), RESTART)
    return assemble(Mesh(positions, indices, mode="triangle_strip")).reshape(-1)


def _edge_lists(edges: Table, vertex_count: int, path: Path) -> Ragged | None:
    lists = _list(edges, *_INDICES)
    if ends := _take(edges, ("vertex1", "vertex2"), ("v1", "v2"), ("vertex_1", "vertex_2")):
        lists = Ragged(np.full(len(ends[0]), 2), np.column_stack(ends).reshape(-1))
    if edges and lists is None:
        warn(path, "the edges are left out: they lack the properties vertex1 and vertex2")
    return None if lists is None else _checked(lists, "edge", vertex_count)


def _edge_mesh(positions: Array, attributes: dict[str, Attribute], edges: Table, lists: Ragged) -> Mesh:
    if (colors := _colors(edges)) is not None:
        edge_of_corners = polygons.per_corner(np.arange(len(colors)), lists.sizes, 2)
        attributes = attributes | {"colors": arrays.corner_attribute(colors, edge_of_corners)}
    return arrays.build_mesh(positions, lists.items[polygons.segments(lists.sizes)], "lines", attributes)
