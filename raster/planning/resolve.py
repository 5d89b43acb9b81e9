"""Resolves levels of detail, billboards, sorting and a background to ordinary nodes before a backend sees the scene."""

import dataclasses
import functools
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raster.geometry.bounds import bounding_sphere
from raster.geometry.vertices import unit
from raster.planning.background import background_node, without_background
from raster.planning.default_planes import warn_of_default_planes
from raster.planning.transparency import sort_primitives
from raster.scene import values
from raster.scene.camera import Camera, opengl_camera
from raster.scene.detail import BILLBOARDS, Detail
from raster.scene.scene import Node, Scene, replace_unchecked
from raster.scene.state import Blend, State, blend_of
from raster.scene.values import Array

FADE_STEPS = 16  # A fading level's opacity is rounded to these, so that few states are ever made.
_NO_DETAIL = Detail()
_CYLINDRICAL = BILLBOARDS.index("cylindrical")


class _Draws(NamedTuple):
    """Columns with one entry for each resolved node to be drawn."""

    node: Array
    level: Array  # 0 is the node's own mesh.
    fade: Array  # The opacity of a fading level, in FADE_STEPS; 0 for one that is drawn as it is.
    fading_in: Array  # True for a coarser level that fades in, False for a finer one that fades out.

    def at(self, rows: Array) -> "_Draws":
        return _Draws(*(column[rows] for column in self))


class _Table:
    """The camera-independent properties of some nodes, as arrays, and a cache of the nodes resolved from them."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.transforms = np.array([node.transform for node in nodes])
        spheres = np.array([bounding_sphere(node.mesh) for node in nodes])
        linear = self.transforms[:, :3, :3]
        self.centres = np.einsum("nij,nj->ni", linear, spheres[:, :3]) + self.transforms[:, :3, 3]
        self.scales = np.linalg.norm(linear, axis=1)
        self.radii = spheres[:, 3] * self.scales.max(axis=1)
        self.scales[np.linalg.det(linear) < 0, 0] *= -1  # A mirrored billboard stays mirrored.
        self.heights = np.array([node.state.viewport[3] if node.state.viewport else 0 for node in nodes])
        self.blends = np.array([blend_of(node.state) is not None for node in nodes])
        self.is_opaque = ~self.blends & [node.state.depth_write and node.state.depth_test != "off" for node in nodes]

        details = [node.detail or _NO_DETAIL for node in nodes]
        self.level_counts = np.array([1 + len(detail.levels) for detail in details])
        # Fading uses the blend function, so a node that already blends cannot fade.
        self.bands = np.where(self.blends, 0, [detail.blend for detail in details])
        # Level k is drawn at the sizes from `smallest[k]` up.
        self.smallest = np.zeros((len(nodes), self.level_counts.max() + 1))
        self.billboards = np.zeros(self.smallest.shape, int)
        for row, (node, detail) in enumerate(zip(nodes, details, strict=True)):
            kinds = [node.billboard, *(level.billboard or node.billboard for level in detail.levels)]
            self.smallest[row, : len(kinds)] = [*(level.below for level in detail.levels), detail.vanish_below]
            self.billboards[row, : len(kinds)] = [BILLBOARDS.index(kind) for kind in kinds]
        self.resolved: dict[tuple, Node] = {}
        self.last_oriented: tuple[bytes, list[Node]] = (b"", [])


def resolve_nodes(scene: Scene) -> tuple[Scene, Array | None]:
    """A scene of resolved nodes in drawing order, and for each the index of the node that it came from.

    That of the background is -1, and if the nodes are unchanged there is None. The camera has OpenGL's clip volume.
    """
    if (camera := opengl_camera(scene.camera)) is not scene.camera:
        scene = dataclasses.replace(scene, camera=camera)
    warn_of_default_planes(scene)
    special = [node for node in scene.nodes if node.detail is not None or node.billboard != "none" or node.depth_sort]
    if not special and scene.sort_transparent:
        special = [node for node in scene.nodes if node.state.blend != "off"]
    resolved, origins = sort_primitives(*_resolve_each_node(scene, special[0])) if special else (scene, None)
    if (background := background_node(scene)) is None:
        return resolved, origins
    origins = np.arange(len(scene.nodes), dtype=np.int32) if origins is None else origins
    return dataclasses.replace(without_background(resolved), nodes=[background, *resolved.nodes]), np.insert(
        origins, 0, -1
    )


def _resolve_each_node(scene: Scene, holder: Node) -> tuple[Scene, Array]:
    with np.errstate(all="ignore"):
        table = _table_of(scene.nodes, holder)
        draws = _choose_levels(table, _sizes_on_screen(table, scene))
        draws = draws.at(_drawing_order(table, draws, scene))
        nodes = _resolved_nodes(table, draws, scene.nodes)
        _orient_billboards(table, draws, scene.camera, nodes)
    return dataclasses.replace(scene, nodes=nodes, sort_transparent=False), draws.node.astype(np.int32)


def _table_of(nodes: Sequence[Node], holder: Node) -> _Table:
    """The table is cached on one of its nodes and refers to them weakly, so it is freed together with them."""
    references = list(map(weakref.ref, nodes))
    slot = _slot(holder)
    known, table = slot[0]
    if known != references:
        table = _Table(nodes)
        slot[0] = references, table
    return table


@values.derived
def _slot(holder: Node) -> list[tuple[Any, Any]]:
    return [(None, None)]


def _sizes_on_screen(table: _Table, scene: Scene) -> Array:
    """Diameters in pixels. They depend on distance, not on depth, so that turning the camera changes no level."""
    view, projection = scene.camera.view, scene.camera.projection
    distances = np.linalg.norm(table.centres @ view[:3, :3].T + view[:3, 3], axis=1)
    w = np.linalg.norm(projection[3, :3]) * distances + abs(projection[3, 3])
    zoom = np.linalg.norm(projection[1, :2]) * np.linalg.norm(view[1, :3])
    sizes = table.radii * zoom * np.where(table.heights, table.heights, scene.size[1]) / w
    return np.nan_to_num(sizes, nan=np.inf)


def _choose_levels(table: _Table, sizes: Array) -> _Draws:
    """Each node's level, and a second one where it is changing.

    One of the two is always opaque, so nothing shows through: first the coarser fades in over the finer, and then
    the finer fades out over the coarser. The last level fades out over nothing.
    """
    node = np.arange(len(sizes))
    level = (sizes[:, None] < table.smallest).sum(axis=1)
    change = 1 - (sizes / table.smallest[node, level] - 1) / table.bands
    change = np.nan_to_num(change).clip(0, 1)  # 0 is all this level, and 1 all the next.
    is_last = level + 1 == table.level_counts
    fading_in = ~is_last & (change <= 0.5)
    opacity = np.where(is_last, 1 - change, 2 * np.minimum(change, 1 - change))

    opaque = _Draws(node, level + (~fading_in & (change > 0)), np.zeros_like(node), np.zeros_like(fading_in))
    fading = _Draws(node, level + fading_in, np.rint(opacity * FADE_STEPS).astype(int), fading_in)
    opaque = opaque.at(opaque.level < table.level_counts)
    fading = fading.at((change > 0) & (fading.fade > 0) & (fading.level < table.level_counts))
    return _Draws(*map(np.concatenate, zip(opaque, fading, strict=True)))


def _drawing_order(table: _Table, draws: _Draws, scene: Scene) -> Array:
    """Nodes keep their order, but translucent ones are drawn back to front, after whatever may be behind them."""
    to_clip = scene.camera.projection @ scene.camera.view
    depths = table.centres[draws.node] @ to_clip[3 if scene.camera.projection[3, :3].any() else 2, :3]
    if not scene.camera.projection[3, :3].any() and scene.camera.projection[2, 2] > 0 and _is_reversed_z(scene):
        depths = -depths
    deferred = draws.fade > 0
    if scene.sort_transparent:
        deferred |= table.blends[draws.node]
        after = np.full(len(deferred), len(table.blends))
    else:
        after = np.maximum(draws.node, np.flatnonzero(table.is_opaque).max(initial=0))
    return np.lexsort((np.where(deferred, -depths, 0), np.where(deferred, after + 0.5, draws.node)))


def _is_reversed_z(scene: Scene) -> bool:
    return any(node.state.depth_test in ("greater", "gequal") for node in scene.nodes)


def _resolved_nodes(table: _Table, draws: _Draws, originals: Sequence[Node]) -> list[Node]:
    nodes = []
    for key in zip(*(column.tolist() for column in draws), strict=True):
        node = originals[key[0]]
        if node.detail is not None or node.billboard != "none":
            node = table.resolved.get(key) or table.resolved.setdefault(key, _resolved_node(node, *key[1:]))
        nodes.append(node)
    return nodes


def _resolved_node(node: Node, level: int, fade: int, fading_in: bool) -> Node:
    mesh, material = node.mesh, node.material
    if level and node.detail:
        coarser = node.detail.levels[level - 1]
        mesh, material = coarser.mesh, coarser.material or material
    state = _fading(node.state, fade, fading_in) if fade else node.state
    return replace_unchecked(node, mesh=mesh, material=material, state=state, detail=None, billboard="none")


@functools.lru_cache(maxsize=1024)
def _fading(state: State, fade: int, fading_in: bool) -> State:
    """The state that draws at an opacity. Where two levels coincide, the coarser wins whichever is drawn first."""
    blend = Blend("constant_alpha", "one_minus_constant_alpha", constant=(0, 0, 0, fade / FADE_STEPS))
    depth_test = "lequal" if fading_in and state.depth_test == "less" else state.depth_test
    return dataclasses.replace(state, blend=blend, depth_test=depth_test)


def _orient_billboards(table: _Table, draws: _Draws, camera: Camera, nodes: list[Node]) -> None:
    """Replace each billboard in `nodes` with a node that faces the camera."""
    rows = np.flatnonzero(table.billboards[draws.node, draws.level])
    if not len(rows):
        return
    billboards = draws.at(rows)
    key = b"".join(array.tobytes() for array in (camera.view, camera.projection, *billboards))
    last_key, oriented = table.last_oriented
    if key != last_key:
        pairs = zip(rows.tolist(), _facing(table, billboards, camera), strict=True)
        oriented = [replace_unchecked(nodes[row], transform=transform) for row, transform in pairs]
        table.last_oriented = key, oriented
    for row, node in zip(rows.tolist(), oriented, strict=True):
        nodes[row] = node


def _facing(table: _Table, billboards: _Draws, camera: Camera) -> Array:
    """(K, 4, 4) transforms that keep each billboard's position and scale, and turn its +z to the eye."""
    camera_right, camera_up, camera_back = axes = np.linalg.pinv(camera.view[:3, :3]).T
    eye = -camera.view[:3, 3] @ axes
    transforms = table.transforms[billboards.node]
    toward = eye - transforms[:, :3, 3] if camera.projection[3, :3].any() else camera_back
    toward = unit(np.broadcast_to(toward, (len(transforms), 3)), unit(camera_back))

    is_upright = (table.billboards[billboards.node, billboards.level] == _CYLINDRICAL)[:, None]
    up = unit(np.where(is_upright, transforms[:, :3, 1], camera_up))
    right = unit(np.cross(up, toward), unit(camera_right))
    back = np.where(is_upright, np.cross(right, up), toward)
    transforms[:, :3, :3] = np.stack([right, np.cross(back, right), back], axis=2) * table.scales[billboards.node, None]
    transforms = np.nan_to_num(transforms)
    transforms.flags.writeable = False
    return transforms
