"""Sorts the primitives of translucent nodes from back to front, across nodes and within each mesh."""

import dataclasses
import functools
from typing import Any

import numpy as np

from raster.geometry.normals import with_normals
from raster.geometry.primitives import assemble
from raster.geometry.vertices import coordinates, pick
from raster.planning.shadows import depth_only
from raster.scene import values
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node, Scene, replace_unchecked
from raster.scene.state import State
from raster.scene.values import Array

_MAX_RUNS = 256  # Each run of one node's primitives is a draw. Past this many, nodes take turns in slabs of depth.
_DECAL_OFFSET = (-0.05, -8.0)  # more than the rounding errors between two tessellations of one plane
_LIST_MODES = {1: "points", 2: "lines", 3: "triangles"}


def sort_primitives(scene: Scene, origins: Array) -> tuple[Scene, Array]:
    """The scene with its `depth_sort` nodes last, as runs of sorted primitives, and the origin of each new node.

    The runs write no depth, so none hides another even where the order is wrong. Each node is then drawn once more,
    whole and without colour, which leaves the depth and the ids of the nearest surface.
    """
    is_sorted = np.array([node.depth_sort for node in scene.nodes], bool)
    if not is_sorted.any():
        return scene, origins
    others, chosen = np.flatnonzero(~is_sorted), np.flatnonzero(is_sorted)
    nodes = [scene.nodes[number] for number in chosen.tolist()]
    runs = _runs([_distances(node, scene) for node in nodes])
    drawn = [scene.nodes[number] for number in others.tolist()]
    drawn += [_run_node(nodes[number], primitives) for number, primitives in runs]
    drawn += map(_depth_node, nodes)
    sources = np.concatenate([others, chosen[[number for number, _ in runs]], chosen])
    return dataclasses.replace(scene, nodes=drawn), origins[sources]


def _distances(node: Node, scene: Scene) -> Array:
    """Of each primitive's centre along the view axis."""
    row = -(scene.camera.view @ node.transform)[2]
    return np.nan_to_num(_centres(node.mesh, node.state.provoking_vertex) @ row[:3] + row[3])


@values.derived
def _centres(mesh: Mesh, provoking_vertex: str) -> Array:
    return coordinates(mesh.positions).T[assemble(mesh, provoking_vertex)].mean(axis=1, dtype=np.float64)


def _runs(distances: list[Array]) -> list[tuple[int, Array]]:
    """All primitives, the farthest first, cut into runs: each a node's number and some of its primitives."""
    counts = [len(each) for each in distances]
    order = np.argsort(-np.concatenate(distances), kind="stable")
    nodes = np.repeat(np.arange(len(counts)), counts)[order]
    primitives = order - (np.cumsum(counts) - counts)[nodes]
    slabs = 2 * _MAX_RUNS
    while len(starts := np.flatnonzero(np.diff(nodes, prepend=-1))) > max(_MAX_RUNS, len(counts)):
        slabs //= 2
        centres = np.array([each.mean() if len(each) else 0 for each in distances])
        order = np.lexsort((nodes, -centres[nodes], np.arange(len(nodes)) * slabs // len(nodes)))
        nodes, primitives = nodes[order], primitives[order]
    return list(zip(nodes[starts].tolist(), np.split(primitives, starts[1:]), strict=False))


def _run_node(node: Node, primitives: Array) -> Node:
    mesh = node.mesh
    if len(primitives) < len(assemble(mesh, node.state.provoking_vertex)) or (np.diff(primitives) < 0).any():
        if mesh.normals is None and MODES[mesh.mode] == 3:  # A part of the mesh would get other normals than the whole.
            mesh = _smoothed(mesh)
        elements = assemble(mesh, node.state.provoking_vertex)[primitives]
        used, indices = np.unique(elements, return_inverse=True)
        mesh = pick(mesh, used, indices, _LIST_MODES[elements.shape[1]])
    return replace_unchecked(node, mesh=mesh, state=_state(node.state, False), depth_sort=False)


_smoothed = values.derived(with_normals)


@values.derived
def _depth_node(node: Node) -> Node:
    return replace_unchecked(node, material=depth_only(node.material), state=_state(node.state, True), depth_sort=False)


@functools.lru_cache(1024)
def _state(state: State, is_depth_pass: bool) -> State:
    """A translucent surface that lies on an opaque one is a decal, and passes the depth test."""
    offset = (
        tuple(np.add(state.polygon_offset, _DECAL_OFFSET).tolist())
        if state.depth_test in ("less", "lequal")
        else state.polygon_offset
    )
    state = dataclasses.replace(
        state, depth_test="lequal" if state.depth_test == "less" else state.depth_test, polygon_offset=offset
    )
    if is_depth_pass:  # The runs have updated the stencil buffer already.
        stencils: dict[str, Any] = {
            name: dataclasses.replace(each, write_mask=0)
            for name in ("stencil", "stencil_back")
            if (each := getattr(state, name))
        }
        return dataclasses.replace(state, blend="off", color_mask=(False,) * 4, **stencils)
    return dataclasses.replace(state, depth_write=False)
