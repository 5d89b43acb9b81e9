"""Choosing each quad's diagonal as the driver did. OpenGL allows either, so only its picture can tell."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np

from gl_backend.capture.polygons import QuadMesh
from raster.renderer import Renderer
from raster.scene.frame import array_of
from raster.scene.mesh import Mesh
from raster.scene.scene import Scene, replace_unchecked
from raster.scene.values import Array

_BLENDED_GROUPS = 8  # Blended quads show through each other, so they are fitted in turn, in up to so many groups.


def fitted_meshes(scene: Scene, observed: Array) -> list[Mesh]:
    """Each node's mesh. The scene is drawn with both diagonals, and each pixel votes for the nearer colour."""
    quads = {index: node.mesh for index, node in enumerate(scene.nodes) if isinstance(node.mesh, QuadMesh)}
    if not quads:
        return [node.mesh for node in scene.nodes]
    opaque = {index for index, node in enumerate(scene.nodes) if node.state.blend == "off"}
    blended = sorted(quads.keys() - opaque)
    groups = [opaque, *({*blended[start::_BLENDED_GROUPS]} for start in range(_BLENDED_GROUPS))]
    groups = [group for group in groups if group & quads.keys()]
    with Renderer() as renderer:
        fitting = _Fitting(scene, observed, renderer)
        for group in groups * min(len(groups), 2):  # The second time, the other groups are nearly right.
            fitting.fit({index: quads[index] for index in group & quads.keys()}, group)
    return fitting.meshes


class _Fitting:
    def __init__(self, scene: Scene, observed: Array, renderer: Renderer) -> None:
        self.meshes = [node.mesh for node in scene.nodes]
        self._scene, self._observed, self._renderer = scene, observed[..., :3].astype(np.int16), renderer
        self._split = functools.cache(_split)  # Nodes that choose alike go on sharing their mesh.

    def fit(self, quads: dict[int, QuadMesh], layer: set[int]) -> None:
        """A pixel votes for the triangle that it shows when only the nodes of `layer` are drawn."""
        everything, shown = range(len(self.meshes)), np.array(sorted(layer))
        counts = np.array([quads[index].other_indices.size // 3 if index in quads else 0 for index in everything])
        starts = np.cumsum(counts) - counts
        errors, ids = [], []
        for is_other in (False, True):
            for index, mesh in quads.items():
                self.meshes[index] = self._split(mesh, np.full(counts[index], is_other).tobytes())
            color = array_of(self._renderer.render(self._with_nodes(everything)), "color")
            errors.append(np.abs(color[..., :3] - self._observed).sum(axis=2))
            ids.append(self._renderer.render(self._with_nodes(shown), "ids"))
        votes = np.zeros(counts.sum())
        for frame in ids:
            objects, primitives = array_of(frame, "object_ids"), array_of(frame, "primitive_ids")
            is_quad = (objects >= 0) & (counts[shown[objects]] > 0)
            triangles = starts[shown[objects]] + primitives
            votes += np.bincount(triangles[is_quad], (errors[0] - errors[1])[is_quad], len(votes))
        for index, mesh in quads.items():
            pairs = np.flatnonzero((mesh.other_indices != mesh.indices).reshape(-1, 3).any(axis=1)).reshape(-1, 2)
            by_quad, choices = votes[starts[index] + pairs].sum(axis=1, keepdims=True), np.zeros(counts[index], bool)
            choices[pairs] = np.where(by_quad, by_quad, by_quad.sum()) > 0  # One that is hidden goes with the rest.
            self.meshes[index] = self._split(mesh, choices.tobytes())

    def _with_nodes(self, indices: Iterable[int]) -> Scene:
        nodes = [replace_unchecked(self._scene.nodes[index], mesh=self.meshes[index]) for index in indices]
        return dataclasses.replace(self._scene, nodes=nodes)


def _split(mesh: QuadMesh, choices: bytes) -> Mesh:
    """choices: for each triangle, whether it takes the other diagonal."""
    assert mesh.indices is not None
    is_other = np.frombuffer(choices, bool).repeat(3)
    return dataclasses.replace(mesh, indices=np.where(is_other, mesh.other_indices, mesh.indices))
