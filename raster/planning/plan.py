"""A scene as draw calls: the meshes, programs, textures and uniform bytes that both backends get."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.compiler.program import Program
from raster.compiler.std140 import UNIFORM_ALIGNMENT
from raster.planning.bindings import Binding, bind, median_size
from raster.planning.uniforms import PER_FRAME, PER_NODE, FrameUniform, Lights, ModelMatrices, View, normal_matrices
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.shading.programs import SceneFeatures

_AFFINE = [0, 0, 0, 1]
_NO_LIGHTS = Lights(())


class Draw(NamedTuple):
    """One node, ready to be drawn.

    mesh: the node's own, or one derived from it once (with smooth or face normals) that has the same primitives.
    textures: one for each of the program's samplers.
    uniform_offset: where its block starts in the plan's uniforms, in words.
    """

    mesh: Mesh
    state: State
    program: Program
    textures: tuple[Texture, ...]
    uniform_offset: int


@dataclass(frozen=True, eq=False)
class Plan:
    """draws: one for each node, in order. While only the camera, the size, the transforms or the lights' values
        change, this is the same tuple object, so a backend can keep what it derives from it.
    uniforms: float32 words, with integers stored bit for bit.
    depth_row: dot(depth_row, clip) / position.w is a point's distance along the view axis.
    models: (draws, 4, 4) float64, the nodes' transforms.
    """

    draws: tuple[Draw, ...]
    uniforms: Array
    depth_row: Sequence[float]
    models: Array

    def normal_matrices(self) -> Array:
        """(draws, 3, 3) float32, from each mesh's space to world space, up to a positive factor."""
        return normal_matrices(self.models[:, :3, :3])[0].astype(np.float32)


class _Group(NamedTuple):
    """The nodes that share a program. Their blocks follow one another, as the rows of a table.

    per_frame: for each uniform that changes between frames, its offset in a row and the function that computes it.
    """

    words: slice
    nodes: int
    matrices: ModelMatrices
    per_frame: list[tuple[int, FrameUniform]]


_Key = tuple[Mesh, Material, str, str]
_Contents = list[tuple[Mesh, Material, State]]  # what the nodes draw, wherever they are


class _Layout:
    """The part of a plan that does not depend on the camera or on the lights' values. Moving the nodes keeps `draws`.

    words: the uniforms, without those that change with the frame. extent: the size of typical world coordinates.
    """

    def __init__(self, contents: _Contents, features: SceneFeatures, old: dict[_Key, Binding]) -> None:
        self.contents, self.features = contents, features
        numbers: dict[_Key, int] = {}
        keys = ((mesh, material, state.provoking_vertex, state.front_face) for mesh, material, state in contents)
        indices = [numbers.setdefault(key, len(numbers)) for key in keys]
        self.bindings = {key: old.get(key) or bind(*key, features) for key in numbers}
        bindings = list(self.bindings.values())
        binding_of = np.array(indices, np.intp)
        columns = np.array([(b.outward, b.front_sign, b.extent, b.vertices, b.primitives) for b in bindings])
        self._outward, self._front_signs, self._extents, vertices, primitives = columns.reshape(-1, 5)[binding_of].T
        limits.check(int(vertices.sum()), limits.VERTICES, "vertices, with each instance of a mesh counted,")
        limits.check(int(primitives.sum()), limits.PRIMITIVES, "primitives, with each instance of a mesh counted,")

        self._programs: list[tuple[Program, Array, slice]] = []
        tables, offsets, end = [], np.zeros(len(contents), np.int64), 0
        for program, members, table in _by_program(bindings, binding_of):
            self._programs.append((program, members, slice(end, end + table.size)))
            offsets[members] = end + np.arange(len(members)) * table.shape[1]
            tables.append(table.ravel())
            end += table.size
        self.words = np.concatenate(tables if end else [np.zeros(UNIFORM_ALIGNMENT, np.float32)])
        own = map(bindings.__getitem__, indices)
        self.draws = tuple(
            Draw(binding.mesh, state, binding.program, binding.textures, offset)
            for (_, _, state), binding, offset in zip(contents, own, offsets.tolist(), strict=True)
        )
        self.models: Array | None = None

    def place(self, models: Array) -> None:
        """Take the nodes' transforms."""
        sizes, self.groups = np.abs(models[:, :3]), []
        reach = np.einsum("nij->n", sizes[..., :3]) / 3 * self._extents + np.einsum("ni->n", sizes[..., 3])
        for program, members, words in self._programs:
            matrices = ModelMatrices(models[members], self._outward[members], self._front_signs[members])
            self.groups.append(_group(program, self.words[words].reshape(len(members), -1), matrices, words))
        self.models, self.extent = models, median_size(reach)


def _by_program(bindings: list[Binding], binding_of: Array) -> Iterator[tuple[Program, Array, Array]]:
    """Each program, the nodes that it draws, and a row of uniforms for each. Node i has binding `binding_of[i]`."""
    programs: dict[Program, list[int]] = {}
    for index, binding in enumerate(bindings):
        programs.setdefault(binding.program, []).append(index)
    for program, indices in programs.items():
        row_of = np.full(len(bindings), -1)
        row_of[indices] = np.arange(len(indices))
        members = np.flatnonzero(row_of[binding_of] >= 0)
        yield program, members, np.array([bindings[index].words for index in indices])[row_of[binding_of[members]]]


def _group(program: Program, table: Array, matrices: ModelMatrices, words: slice) -> _Group:
    """Write the uniforms that depend on the nodes alone into their table, and list those that change between frames."""
    per_frame = []
    for name, offset in program.offsets.items():
        if name in PER_NODE:
            rows = PER_NODE[name](matrices)
            table[:, offset : offset + rows.shape[1]] = rows
        elif name in PER_FRAME:
            per_frame.append((offset, PER_FRAME[name]))
    return _Group(words, len(table), matrices, per_frame)


class Planner:
    """Turns resolved scenes (see resolve.py and passes.py) into plans, and caches what the next frame can reuse."""

    def __init__(self) -> None:
        self._lights = _NO_LIGHTS
        self._layout: _Layout | None = None
        self._nodes: Sequence[Node] | None = None
        self._contents: _Contents = []
        self._models, self._projective = np.zeros((0, 4, 4)), False

    def plan(self, scene: Scene, normals: bool = False) -> Plan:
        """With `normals`, every mesh of triangles has normals, whether or not its program reads them."""
        with np.errstate(all="ignore"):
            layout = self._lay_out(scene, normals)
            view = View(scene, self._lights, layout.extent)
            uniforms = layout.words.copy()
            for words, nodes, matrices, per_frame in layout.groups:
                table = uniforms[words].reshape(nodes, -1)
                for offset, compute in per_frame:
                    rows = np.asarray(compute(view, matrices), np.float32)
                    table[:, offset : offset + rows.shape[-1]] = rows
            return Plan(layout.draws, uniforms, view.depth_row(), self._models)

    def release_nodes(self) -> None:
        """Stop referring to the last scene's nodes. What was derived from them is still reused."""
        self._nodes = None

    def _lay_out(self, scene: Scene, normals: bool) -> _Layout:
        if scene.lights != self._lights.given:
            self._lights = Lights(scene.lights)
        if scene.nodes is not self._nodes and scene.nodes != self._nodes:
            contents = [(node.mesh, node.material, node.state) for node in scene.nodes]
            models = np.array([node.transform for node in scene.nodes]).reshape(-1, 4, 4)
            self._nodes, self._contents = scene.nodes, self._contents if contents == self._contents else contents
            if models.tobytes() != self._models.tobytes():
                self._models, self._projective = models, bool((models[:, 3] != _AFFINE).any())
        lights, camera, last = self._lights, scene.camera, self._layout
        perspective = any(camera.projection[3, :3].tolist())
        projective = self._projective or camera.view[3].tolist() != _AFFINE
        features = lights.features._replace(
            perspective=perspective,
            projective=projective,
            srgb=scene.srgb,
            multisampled=scene.samples > 1,
            tone_mapping=scene.tone_mapping,
            needs_normals=normals,
        )
        if last is None or last.contents is not self._contents or last.features != features:
            cached = last.bindings if last is not None and last.features == features else {}
            last = self._layout = _Layout(self._contents, features, cached)
        if last.models is not self._models:
            last.place(self._models)
        return last
