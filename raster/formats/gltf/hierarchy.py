"""glTF's tree of nodes: its checks, and each node's transform to world space. No function here recurses."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.records import entry
from raster.scene.values import IDENTITY, Array

Changes = Mapping[int, Mapping[str, Array]]  # by node, the animated properties and their values


class Placement(NamedTuple):
    """A node's place in the tree. `parent` is the number of another placement, which comes earlier, or -1."""

    node: int
    parent: int
    is_shown: bool


class Hierarchy:
    """The default scene's nodes, depth first. If there are skins, the other nodes follow: they may be joints."""

    def __init__(self, document: gltf.Document) -> None:
        self._nodes = document.nodes
        children = {child for node in document.nodes for child in node.children}
        orphans = [index for index in range(len(document.nodes)) if index not in children]
        shown = orphans or range(len(document.nodes))
        if document.scenes:
            shown = list(entry(document.scenes, document.scene, "scene").nodes)
        hidden = sorted(set(orphans) - set(shown)) if document.skins else []
        limits.check(_count(document, [*shown, *hidden]), limits.NODES, "nodes")
        self.placements: list[Placement] = []
        pending = [
            Placement(root, -1, is_shown) for roots, is_shown in ((shown, True), (hidden, False)) for root in roots
        ]
        pending.reverse()
        while pending:
            index, parent, is_shown = pending.pop()
            node = document.nodes[index]
            is_shown = is_shown and node.extensions.visibility.visible
            pending += [Placement(child, len(self.placements), is_shown) for child in reversed(node.children)]
            self.placements.append(Placement(index, parent, is_shown))
        self._first = {one.node: number for number, one in reversed(list(enumerate(self.placements)))}
        self._at_rest = {index: _local_transform(document.nodes[index], {}) for index in self._first}

    def transforms(self, changes: Changes) -> Array:
        """(placements, 4, 4), to world space."""
        worlds = np.empty((len(self.placements), 4, 4))
        for number, (index, parent, _) in enumerate(self.placements):
            local = _local_transform(self._nodes[index], changes[index]) if index in changes else self._at_rest[index]
            worlds[number] = (IDENTITY if parent < 0 else worlds[parent]) @ local
        return worlds

    def places_of(self, joints: Sequence[int]) -> list[int]:
        for joint in joints:
            entry(self._nodes, joint, "node")
            if joint not in self._first:
                raise RasterError(f"the joint {joint} has no root: the nodes above it form a cycle")
        return [self._first[joint] for joint in joints]


def compose(
    translation: Sequence[float] | Array, rotation: Sequence[float] | Array, scale: Sequence[float] | Array
) -> Array:
    """Scale, then rotate by the quaternion (x, y, z, w), then translate."""
    x, y, z, w = np.divide(rotation, np.linalg.norm(rotation) or 1, dtype=np.float64)
    across = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * across + 2 * across @ across) * scale
    matrix[:3, 3] = translation
    return matrix


def _local_transform(node: gltf.Node, changes: Mapping[str, Array]) -> Array:
    if node.matrix is None:
        return compose(*(changes.get(part, getattr(node, part)) for part in ("translation", "rotation", "scale")))
    matrix = np.reshape(node.matrix, (4, 4)).T.astype(np.float64)
    if changes.keys() <= {"weights"}:
        return matrix
    # An animated node should not have a matrix, but some exporters give it one. Its other parts then stay.
    lengths = np.linalg.norm(matrix[:3, :3], axis=0) * [np.sign(np.linalg.det(matrix[:3, :3])) or 1, 1, 1]
    turn = (
        compose((0, 0, 0), changes["rotation"], (1, 1, 1))[:3, :3]
        if "rotation" in changes
        else matrix[:3, :3] / lengths
    )
    matrix[:3, :3] = turn * changes.get("scale", lengths)
    matrix[:3, 3] = changes.get("translation", matrix[:3, 3])
    return matrix


def _count(document: gltf.Document, roots: Sequence[int]) -> int:
    """The nodes below the roots, with each instance counted, in a time that grows only with the file's size."""
    sizes: dict[int, int] = {}
    ancestors: dict[int, None] = {}
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        index, is_leaving = pending.pop()
        node = entry(document.nodes, index, "node")
        if is_leaving:
            del ancestors[index]
            sizes[index] = _own_size(document, node) + sum(sizes[child] for child in node.children)
            limits.check(sizes[index], limits.NODES, "nodes")
        elif index in ancestors:
            cycle = [*list(ancestors)[list(ancestors).index(index) :], index]
            steps = map(str, cycle if len(cycle) <= 12 else [*cycle[:10], "...", index])
            raise RasterError(f"the nodes form a cycle: {' -> '.join(steps)}")
        elif index not in sizes:
            ancestors[index] = None
            pending += [(index, True), *((child, False) for child in reversed(node.children))]
    return sum(sizes[root] for root in roots)


def _own_size(document: gltf.Document, node: gltf.Node) -> int:
    if node.mesh is None:
        return 1
    accessors = node.extensions.instancing.attributes.values() if node.extensions.instancing else ()
    instances = max((entry(document.accessors, index, "accessor").count for index in accessors), default=1)
    return max(instances, 1) * max(len(entry(document.meshes, node.mesh, "mesh").primitives), 1)
