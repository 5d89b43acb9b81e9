"""glTF's tree of nodes, as a flat list with transforms to world space."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.gltf import document as gltf
from raster.formats.gltf.buffers import Buffers
from raster.formats.gltf.document import entry
from raster.formats.gltf.materials import Materials, Surface
from raster.formats.gltf.primitives import read_primitive
from raster.formats.mesh.appearance import plain_material, state_for
from raster.formats.mesh.world_space import is_mirror
from raster.scene.material import Material
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array

_Drawable = tuple[Mesh, Material, Surface]


def read(data: bytes, path: Path) -> list[Node]:
    document, binary = gltf.read_document(data)
    if not document.nodes:  # A library of meshes: each is shown once.
        placed = tuple(gltf.Node(mesh=index) for index in range(len(document.meshes)))
        document = msgspec.structs.replace(document, nodes=placed, scenes=())
    roots = _roots(document)
    _check_tree(document, roots)
    _check_primitives(document)
    buffers = Buffers(document, binary, path)
    materials = Materials(document, buffers, path)
    drawables: dict[tuple[int, tuple[float, ...]], list[_Drawable]] = {}
    nodes, vertices = [], 0
    for index, world in _walk(document, roots, IDENTITY):
        node = document.nodes[index]
        if node.mesh is None:
            continue
        mesh = document.meshes[node.mesh]
        key = node.mesh, mesh.weights if node.weights is None else node.weights
        if key not in drawables:
            drawables[key] = []
            for drawable in _drawables(mesh, *key, buffers, materials):
                drawables[key].append(drawable)
                vertices += len(drawable[0].positions)
                limits.check(vertices, limits.VERTICES, "vertices")
        name = str(node.name or mesh.name or "").encode(errors="replace").decode()
        for transform in _instances(node, world, buffers):
            if not np.isfinite(transform).all():
                raise RasterError(f"the transform of node {index} is not finite")
            nodes += [_place(drawable, transform, name) for drawable in drawables[key]]
    return nodes


def _roots(document: gltf.Document) -> Sequence[int]:
    if document.scenes:
        return entry(document.scenes, document.scene, "scene").nodes
    children = {child for node in document.nodes for child in node.children}
    return [index for index in range(len(document.nodes)) if index not in children] or range(len(document.nodes))


def _check_tree(document: gltf.Document, roots: Sequence[int]) -> None:
    """Refuse cycles, and trees that are too deep or too large, in a time that grows only with the file's size."""
    measures: dict[int, tuple[int, int]] = {}

    def measure(index: int, ancestors: tuple[int, ...]) -> tuple[int, int]:
        """The nodes in a subtree, with each instance counted, and its levels."""
        if index in ancestors:
            cycle = " -> ".join(map(str, (*ancestors[ancestors.index(index) :], index)))
            raise RasterError(f"the nodes form a cycle: {cycle}")
        limits.check(len(ancestors) + measures.get(index, (0, 1))[1], limits.NESTING, "levels of nodes")
        if index not in measures:
            node = entry(document.nodes, index, "node")
            below = [measure(child, (*ancestors, index)) for child in node.children]
            size = _own_size(document, node) + sum(size for size, _ in below)
            measures[index] = size, 1 + max((levels for _, levels in below), default=0)
        return measures[index]

    limits.check(sum(measure(root, ())[0] for root in roots), limits.NODES, "nodes")


def _check_primitives(document: gltf.Document) -> None:
    """Any number of primitives may share an accessor, so a small file can ask for a great deal."""
    corners = 0
    for primitive in (primitive for mesh in document.meshes for primitive in mesh.primitives):
        if "POSITION" in primitive.attributes:
            positions = entry(document.accessors, primitive.attributes["POSITION"], "accessor")
            if primitive.extensions and positions.buffer_view is None and positions.sparse is None:
                raise gltf.lacking_extensions(list(primitive.extensions))  # Compressed, and not listed as required.
            counted = (
                positions if primitive.indices is None else entry(document.accessors, primitive.indices, "accessor")
            )
            if counted.buffer_view is not None:  # A count that the view cannot hold gets a message of its own.
                corners += min(
                    counted.count, entry(document.buffer_views, counted.buffer_view, "buffer view").byte_length
                )
    limits.check(corners, 3 * limits.PRIMITIVES, "corners")


def _own_size(document: gltf.Document, node: gltf.Node) -> int:
    if node.mesh is None:
        return 1
    accessors = node.extensions.instancing.attributes.values() if node.extensions.instancing else ()
    instances = max((entry(document.accessors, index, "accessor").count for index in accessors), default=1)
    return max(instances, 1) * max(len(entry(document.meshes, node.mesh, "mesh").primitives), 1)


def _walk(document: gltf.Document, indices: Sequence[int], parent: Array) -> Iterator[tuple[int, Array]]:
    for index in indices:
        node = document.nodes[index]
        if node.extensions.visibility.visible:
            own = (
                np.reshape(node.matrix, (4, 4)).T
                if node.matrix
                else _compose(node.translation, node.rotation, node.scale)
            )
            world = parent @ own
            yield index, world
            yield from _walk(document, node.children, world)


def _compose(translation: Sequence[float], rotation: Sequence[float], scale: Sequence[float]) -> Array:
    """Scale, then rotate by the quaternion (x, y, z, w), then translate."""
    x, y, z, w = np.divide(rotation, np.linalg.norm(rotation) or 1, dtype=np.float64)
    across = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * across + 2 * across @ across) * scale
    matrix[:3, 3] = translation
    return matrix


def _instances(node: gltf.Node, world: Array, buffers: Buffers) -> list[Array]:
    accessors = node.extensions.instancing.attributes if node.extensions.instancing else {}
    defaults = {"TRANSLATION": (0, 0, 0), "ROTATION": (0, 0, 0, 1), "SCALE": (1, 1, 1)}
    given = {name: buffers.floats(accessors[name], name, len(defaults[name])) for name in defaults if name in accessors}
    if not given:
        return [world]
    count = min(map(len, given.values()))
    columns = [given[name][:count] if name in given else [default] * count for name, default in defaults.items()]
    return [world @ _compose(*parts) for parts in zip(*columns, strict=True)]


def _drawables(
    source: gltf.Mesh, index: int, weights: Sequence[float], buffers: Buffers, materials: Materials
) -> Iterator[_Drawable]:
    for number, primitive in enumerate(source.primitives):
        if "POSITION" not in primitive.attributes:  # The specification says to skip it.
            continue
        try:
            surface = materials.surface(primitive.material)
            mesh = read_primitive(primitive, weights, surface, buffers)
        except RasterError as error:
            raise RasterError(f"mesh {index}, primitive {number}: {error}") from None
        material = surface.material or plain_material(mesh)
        if mesh.uvs is None and material.texture is not None:
            material = dataclasses.replace(material, texture=None)
        if mesh.normals is None and MODES[mesh.mode] == 3 and material.shading != "unlit":
            material = dataclasses.replace(material, shading="flat")
        yield mesh, material, surface


def _place(drawable: _Drawable, transform: Array, name: str) -> Node:
    mesh, material, surface = drawable
    state = state_for(mesh, surface.alpha_mode.lower(), surface.cull, "cw" if is_mirror(transform) else "ccw")
    return Node(mesh, material, state, transform, name=name)
