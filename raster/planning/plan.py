"""A scene as draw calls: the meshes, programs, textures and uniform bytes that both backends get."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.compiler.program import Program
from raster.compiler.std140 import UNIFORM_ALIGNMENT
from raster.planning import builtin_uniforms
from raster.planning.builtin_uniforms import Lights, Placements, Supply, Viewpoint
from raster.planning.specialization import Fitting, Setting, fit, typical
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array

_AFFINE = [0, 0, 0, 1]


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
    """draws: one for each node, in order. While only the camera, the size or the lights' values change, this is the
        very same tuple, so a backend can keep what it derives from it.
    uniforms: float32 words, with integers stored bit for bit.
    depth_row: dot(depth_row, clip) / position.w is a point's distance along the view axis.
    models: (draws, 4, 4) float64, the nodes' transforms.
    """

    draws: tuple[Draw, ...]
    uniforms: Array
    depth_row: Array
    models: Array

    def normal_matrices(self) -> Array:
        """(draws, 3, 3) float32, from each mesh's space to world space, up to a positive factor."""
        return builtin_uniforms.normal_matrices(self.models[:, :3, :3])[0].astype(np.float32)


class _Group(NamedTuple):
    """The nodes that share a program. Their blocks follow one another, as the rows of a table.

    supplies: where each uniform that changes with the frame starts in a row, and how it is computed.
    """

    words: slice
    nodes: int
    placements: Placements
    supplies: list[tuple[int, Supply]]


_Key = tuple[Mesh, Material, str, str]


class _Layout:
    """All of a plan that does not depend on the camera or on the lights' values.

    words: the uniforms, without those that change with the frame. reach: the size of typical world coordinates.
    """

    def __init__(self, nodes: Sequence[Node], models: Array, setting: Setting, known: dict[_Key, Fitting]) -> None:
        self.nodes, self.setting = nodes, setting
        numbers: dict[_Key, int] = {}
        keys = ((node.mesh, node.material, node.state.provoking_vertex, node.state.front_face) for node in nodes)
        kinds = [numbers.setdefault(key, len(numbers)) for key in keys]
        self.fittings = {key: known.get(key) or fit(*key, setting) for key in numbers}
        fittings = list(self.fittings.values())
        kind_of = np.array(kinds, np.intp)
        figures = np.array([(f.outward, f.front_sign, f.extent, f.vertices, f.primitives) for f in fittings])
        outward, front_signs, extents, vertices, primitives = figures.reshape(-1, 5)[kind_of].T
        limits.check(int(vertices.sum()), limits.VERTICES, "vertices, with each placement of a mesh counted,")
        limits.check(int(primitives.sum()), limits.PRIMITIVES, "primitives, with each placement of a mesh counted,")
        sizes = np.abs(models[:, :3])
        self.reach = typical(np.einsum("nij->n", sizes[..., :3]) / 3 * extents + np.einsum("ni->n", sizes[..., 3]))

        self.groups: list[_Group] = []
        tables, offsets, end = [], np.zeros(len(nodes), np.int64), 0
        for program, members, table in _by_program(fittings, kind_of):
            placements = Placements(models[members], outward[members], front_signs[members])
            self.groups.append(_group(program, table, placements, end))
            offsets[members] = end + np.arange(len(members)) * table.shape[1]
            tables.append(table.ravel())
            end += table.size
        self.words = np.concatenate(tables if end else [np.zeros(UNIFORM_ALIGNMENT, np.float32)])
        self.draws = tuple(
            Draw(fitting.mesh, node.state, fitting.program, fitting.textures, offset)
            for node, fitting, offset in zip(nodes, map(fittings.__getitem__, kinds), offsets.tolist(), strict=True)
        )


def _by_program(fittings: list[Fitting], kind_of: Array) -> Iterator[tuple[Program, Array, Array]]:
    """Each program, the nodes that it draws, and a row of uniforms for each. `kind_of` is each node's fitting."""
    programs: dict[Program, list[int]] = {}
    for kind, fitting in enumerate(fittings):
        programs.setdefault(fitting.program, []).append(kind)
    for program, kinds in programs.items():
        row_of = np.full(len(fittings), -1)
        row_of[kinds] = np.arange(len(kinds))
        members = np.flatnonzero(row_of[kind_of] >= 0)
        yield program, members, np.array([fittings[kind].words for kind in kinds])[row_of[kind_of[members]]]


def _group(program: Program, table: Array, placements: Placements, start: int) -> _Group:
    """Write the uniforms that depend on the nodes alone into their table, and note the rest."""
    changing = []
    for name, offset in program.offsets.items():
        if name in builtin_uniforms.PER_NODE:
            rows = builtin_uniforms.PER_NODE[name](placements)
            table[:, offset : offset + rows.shape[1]] = rows
        elif name in builtin_uniforms.PER_FRAME:
            changing.append((offset, builtin_uniforms.PER_FRAME[name]))
    return _Group(slice(start, start + table.size), len(table), placements, changing)


class Planner:
    """Turns plain scenes into plans, and keeps what the next frame can use again."""

    def __init__(self) -> None:
        self._lights = Lights(())
        self._layout: _Layout | None = None
        self._nodes: Sequence[Node] = ()
        self._models, self._projective = np.zeros((0, 4, 4)), False

    def plan(self, scene: Scene, normals: bool = False) -> Plan:
        """With `normals`, every mesh of triangles has normals, whether or not its program reads them."""
        with np.errstate(all="ignore"):
            layout = self._lay_out(scene, normals)
            viewpoint = Viewpoint(scene, self._lights, layout.reach)
            uniforms = layout.words.copy()
            for words, nodes, placements, changing in layout.groups:
                table = uniforms[words].reshape(nodes, -1)
                for offset, supply in changing:
                    rows = np.asarray(supply(viewpoint, placements), np.float32)
                    table[:, offset : offset + rows.shape[-1]] = rows
            return Plan(layout.draws, uniforms, viewpoint.depth_row(), self._models)

    def _lay_out(self, scene: Scene, normals: bool) -> _Layout:
        if scene.lights != self._lights.given:
            self._lights = Lights(scene.lights)
        if scene.nodes is not self._nodes and scene.nodes != self._nodes:
            self._nodes = scene.nodes
            self._models = np.array([node.transform for node in scene.nodes]).reshape(-1, 4, 4)
            self._projective = bool((self._models[:, 3] != _AFFINE).any())
        lights, camera, last = self._lights, scene.camera, self._layout
        perspective = any(camera.projection[3, :3].tolist())
        projective = self._projective or camera.view[3].tolist() != _AFFINE
        setting = Setting(
            len(lights.ordered), lights.directional, lights.maps, perspective, projective, scene.srgb, normals
        )
        if last is None or last.nodes is not self._nodes or last.setting != setting:
            known = last.fittings if last is not None and last.setting == setting else {}
            last = self._layout = _Layout(self._nodes, self._models, setting, known)
        return last
