"""Choosing each quad's diagonal as the driver did. OpenGL allows either, so only its picture can tell."""

import dataclasses
import functools

import numpy as np

from gl_backend.capture.polygons import QuadMesh
from raster.renderer import Renderer
from raster.scene.frame import Frame, array_of
from raster.scene.mesh import Mesh
from raster.scene.scene import Scene, replace_unchecked
from raster.scene.values import Array


def fitted_meshes(scene: Scene, observed: Array) -> list[Mesh]:
    """Each node's mesh. The scene is drawn with both diagonals, and each pixel votes for the nearer colour."""
    meshes = [node.mesh for node in scene.nodes]
    quads = {index: mesh for index, mesh in enumerate(meshes) if isinstance(mesh, QuadMesh)}
    if not quads:
        return meshes

    @functools.cache
    def split(mesh: QuadMesh, choices: bytes) -> Mesh:
        is_other = np.frombuffer(choices, bool).repeat(3)
        return dataclasses.replace(mesh, indices=np.where(is_other, mesh.other_indices, _indices(mesh)))

    counts = [len(_indices(mesh)) // 3 if index in quads else 0 for index, mesh in enumerate(meshes)]
    others = [split(quads[at], bytes([1]) * count) if count else meshes[at] for at, count in enumerate(counts)]
    starts = np.cumsum([0, *counts])
    votes = _votes(scene, (meshes, others), observed, starts)
    for index, mesh in quads.items():
        own = votes[starts[index] : starts[index + 1]]
        pairs = np.flatnonzero((_indices(mesh) != mesh.other_indices).reshape(-1, 3).any(axis=1)).reshape(-1, 2)
        by_quad, choices = own[pairs].sum(axis=1, keepdims=True), np.zeros(len(own), bool)
        choices[pairs] = np.where(by_quad, by_quad, by_quad.sum()) > 0  # One that is hidden goes with the rest.
        meshes[index] = split(mesh, choices.tobytes())
    return meshes


def _votes(scene: Scene, variants: tuple[list[Mesh], list[Mesh]], observed: Array, starts: Array) -> Array:
    """For each triangle, by how much the second variant is nearer. `starts` numbers each node's first one."""
    every = list(range(len(scene.nodes)))
    opaque = [index for index in every if scene.nodes[index].state.blend == "off"]
    with Renderer() as renderer:

        def draw(meshes: list[Mesh], chosen: list[int]) -> Frame:
            nodes = [replace_unchecked(scene.nodes[index], mesh=meshes[index]) for index in chosen]
            return renderer.render(dataclasses.replace(scene, nodes=nodes), ("color", "ids"))

        layers = [(every, draw(meshes, every)) for meshes in variants]
        first, second = (np.abs(array_of(each, "color")[..., :3] - observed[..., :3].astype(int)) for _, each in layers)
        if opaque and opaque != every:  # What lies behind a blended surface shows too.
            layers += [(opaque, draw(meshes, opaque)) for meshes in variants]
    gain, votes = (first - second).sum(axis=2), np.zeros(starts[-1])
    for chosen, frame in layers:
        objects, primitives = array_of(frame, "object_ids"), array_of(frame, "primitive_ids")
        nodes = np.array(chosen)[objects]
        counts = (objects >= 0) & (primitives < np.diff(starts)[nodes])
        votes += np.bincount((starts[nodes] + primitives)[counts], gain[counts], len(votes))
    return votes


def _indices(mesh: Mesh) -> Array:
    assert mesh.indices is not None
    return mesh.indices
