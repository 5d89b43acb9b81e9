"""A glTF file as a model: the nodes, lights and cameras of its default scene, at any time of an animation."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.animation import Track, changes_at, read_tracks
from raster.formats.gltf.buffers import Buffers
from raster.formats.gltf.cameras import find_camera
from raster.formats.gltf.document import read_document
from raster.formats.gltf.hierarchy import Changes, Hierarchy, compose
from raster.formats.gltf.lights import build_lights
from raster.formats.gltf.materials import Materials
from raster.formats.gltf.primitives import Primitive
from raster.formats.gltf.records import choose, entry
from raster.formats.gltf.textures import Textures
from raster.formats.mesh.appearance import state_for
from raster.formats.mesh.world_space import is_mirror
from raster.formats.model import FileCamera, Model, Pose
from raster.formats.parsing.errors import warn
from raster.scene.light import Light
from raster.scene.mesh import Mesh
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array

# A primitive, its morph weights, and the bytes of its joints' matrices: all that decides a mesh.
_Shape = tuple[Primitive, tuple[float, ...], bytes]


def read(data: bytes, path: Path) -> Model:
    return GltfModel(data, path)


class GltfModel(Model):
    """Each part of the file is read when it is first needed, and once. A mesh that has not changed shape is reused."""

    def __init__(self, data: bytes, path: Path) -> None:
        document, binary = read_document(data, path)
        if not document.nodes:  # A library of meshes: each is shown once.
            placed = tuple(gltf.Node(mesh=index) for index in range(len(document.meshes)))
            document = msgspec.structs.replace(document, nodes=placed, scenes=())
        self._document, self._hierarchy = document, Hierarchy(document)
        _check_primitives(document)
        self._warn = functools.cache(functools.partial(warn, path))  # Each warning is given once.
        self._buffers = Buffers(document, binary, path)
        self._materials = Materials(document, Textures(document, self._buffers, path, self._warn), self._warn)
        self._variant: int | None = None
        self._animation: str | int | None = None
        self._primitives: dict[tuple[int, int], Primitive] = {}
        self._meshes: dict[_Shape, tuple[Mesh, bool]] = {}  # those of the last pose
        self._instances: dict[int, list[Array]] = {}
        self._inverse_binds: dict[int, Array] = {}

    def choose(self, pose: Pose) -> None:
        self._animation = pose.animation
        if pose.variant is not None:
            names = [variant.label for variant in self._document.extensions.variants.variants]
            self._variant = choose("variant", pose.variant, names)

    def duration(self) -> float:
        return max([0.0, *(float(track.times[-1]) for track in self._tracks)])

    def nodes(self, time: float | None) -> list[Node]:
        changes, worlds = self._pose(time)
        if not self._primitives:
            shown = dict.fromkeys(node.mesh for _, node, _ in self._shown(worlds) if node.mesh is not None)
            used = (self._material_of(part) for mesh in shown for part in self._document.meshes[mesh].primitives)
            self._materials.prefetch(dict.fromkeys(index for index in used if index is not None))
        meshes: dict[_Shape, tuple[Mesh, bool]] = {}
        nodes, vertices = [], 0
        for index, node, world in self._shown(worlds):
            if node.mesh is None:
                continue
            source = self._document.meshes[node.mesh]
            weights = changes.get(index, {}).get("weights", source.weights if node.weights is None else node.weights)
            skin = None if node.skin is None else self._joint_matrices(node.skin, worlds)
            parts = []
            for number, part in enumerate(source.primitives):
                if "POSITION" not in part.attributes:  # The specification says to skip it.
                    continue
                with _within(f"mesh {node.mesh}, primitive {number}"):
                    primitive = self._primitive(node.mesh, number)
                    joints = skin if primitive.is_skinned else None
                    shape = primitive, tuple(weights), b"" if joints is None else joints.tobytes()
                    if shape not in meshes:
                        meshes[shape] = self._meshes.get(shape) or primitive.mesh(shape[1], joints)
                        vertices += len(meshes[shape][0].positions)
                limits.check(vertices, limits.VERTICES, "vertices")
                # The joints alone place a skinned mesh: its own node's transform does not count.
                parts.append((primitive, *meshes[shape], world if joints is None else IDENTITY))
            for instance in self._instances_of(index):
                for primitive, mesh, is_mirrored, transform in parts:
                    if not np.isfinite(placed := transform @ instance).all():
                        raise RasterError(f"the transform of node {index} is not finite")
                    nodes.append(_node(primitive, mesh, is_mirrored, placed, node.label or source.label))
        self._meshes = meshes
        return nodes

    def lights(self, time: float | None) -> list[Light]:
        if not (sources := self._document.extensions.lights.lights):
            return []
        uses = [(node.extensions.light, world) for _, node, world in self._shown(self._pose(time)[1])]
        return build_lights([(entry(sources, use.light, "light"), world) for use, world in uses if use], self._warn)

    def camera(self, wanted: str | int, time: float | None) -> FileCamera:
        nodes = [self._document.nodes[placement.node] for placement in self._hierarchy.placements]
        placed = [pair for pair in zip(nodes, self._pose(time)[1], strict=True) if pair[0].camera is not None]
        return find_camera(self._document, placed, wanted)

    @functools.cached_property
    def _tracks(self) -> list[Track]:
        return read_tracks(self._document, self._buffers, self._animation, self._warn)

    def _pose(self, time: float | None) -> tuple[Changes, Array]:
        changes = {} if time is None else changes_at(self._tracks, time)
        return changes, self._hierarchy.transforms(changes)

    def _shown(self, worlds: Array) -> Iterator[tuple[int, gltf.Node, Array]]:
        for placement, world in zip(self._hierarchy.placements, worlds, strict=True):
            if placement.is_shown:
                yield placement.node, self._document.nodes[placement.node], world

    def _primitive(self, mesh: int, number: int) -> Primitive:
        if (mesh, number) not in self._primitives:
            source = self._document.meshes[mesh].primitives[number]
            surface = self._materials.surface(self._material_of(source), source.attributes)
            self._primitives[mesh, number] = Primitive(source, surface, self._buffers)
        return self._primitives[mesh, number]

    def _material_of(self, source: gltf.Primitive) -> int | None:
        mappings = source.extensions.variants.mappings
        return next((one.material for one in mappings if self._variant in one.variants), source.material)

    def _joint_matrices(self, index: int, worlds: Array) -> Array:
        """(J, 4, 4): from the mesh's space, through each joint's own, to world space."""
        skin = entry(self._document.skins, index, "skin")
        with _within(f"skin {index}"):
            joints = worlds[self._hierarchy.places_of(skin.joints)]
            if skin.inverse_bind_matrices is None:
                return joints
            if index not in self._inverse_binds:
                columns = self._buffers.floats(skin.inverse_bind_matrices, "inverse bind matrices", 16)
                if len(columns) < len(joints):
                    raise RasterError(f"it has {len(joints):,} joints, but {len(columns):,} inverse bind matrices")
                self._inverse_binds[index] = columns[: len(joints)].reshape(-1, 4, 4).transpose(0, 2, 1)
            return joints @ self._inverse_binds[index]

    def _instances_of(self, index: int) -> list[Array]:
        instancing = self._document.nodes[index].extensions.instancing
        accessors = instancing.attributes if instancing else {}
        defaults = {"TRANSLATION": (0, 0, 0), "ROTATION": (0, 0, 0, 1), "SCALE": (1, 1, 1)}
        if any(name.startswith("_COLOR") for name in accessors):
            self._warn("the colours of the instances of EXT_mesh_gpu_instancing are left out")
        if not (names := accessors.keys() & defaults.keys()):
            return [IDENTITY]
        if index not in self._instances:
            given = {name: self._buffers.floats(accessors[name], name, len(defaults[name])) for name in sorted(names)}
            count = min(map(len, given.values()))
            columns = [given[name][:count] if name in given else [rest] * count for name, rest in defaults.items()]
            self._instances[index] = [compose(*parts) for parts in zip(*columns, strict=True)]
        return self._instances[index]


@contextlib.contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except RasterError as error:
        raise RasterError(f"{where}: {error}") from None


def _check_primitives(document: gltf.Document) -> None:
    """Any number of primitives may share an accessor, so a small file can ask for a great deal."""
    corners = 0
    for primitive in (primitive for mesh in document.meshes for primitive in mesh.primitives):
        if "POSITION" in primitive.attributes:
            index = primitive.attributes["POSITION"] if primitive.indices is None else primitive.indices
            counted = entry(document.accessors, index, "accessor")
            if counted.buffer_view is not None:  # A count that the view cannot hold gets a message of its own.
                view = entry(document.buffer_views, counted.buffer_view, "buffer view")
                corners += min(counted.count, view.byte_length)
    limits.check(corners, 3 * limits.PRIMITIVES, "corners")


def _node(primitive: Primitive, mesh: Mesh, is_mirrored: bool, transform: Array, name: str) -> Node:
    surface = primitive.surface
    blends = surface.alpha_mode == "BLEND"
    state = state_for(mesh, blends, surface.cull, "cw" if is_mirror(transform) != is_mirrored else "ccw")
    return Node(mesh, surface.material, state, transform, name=name, depth_sort=blends)
