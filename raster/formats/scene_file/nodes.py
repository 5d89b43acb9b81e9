"""From the tree of nodes in a file to the flat list that a scene draws.

The tree is first checked and counted, which takes one visit to each table. Only then are its copies made.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.mesh.color_spaces import display_mesh, is_linear
from raster.formats.scene_file import tables
from raster.formats.scene_file.definitions import Definitions
from raster.formats.scene_file.instancing import count_copies, placements
from raster.formats.scene_file.materials import build_material, build_state
from raster.formats.scene_file.meshes import build_parts
from raster.formats.scene_file.validation import at, given, the_one_of
from raster.geometry.simplification import impostor, simplify
from raster.scene.detail import Detail, Level
from raster.scene.light import Light
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array


class Branch(NamedTuple):
    """A node's table with its names looked up. `settings` are the keys that it passes down."""

    table: tables.Node
    where: str
    settings: dict[str, Any]
    parts: list[Node]
    children: list["Branch"]
    total: int  # the nodes that it will become
    depth: int


def build_nodes(definitions: Definitions, roots: list[tables.Node], where: str, lights: Sequence[Light]) -> list[Node]:
    """The nodes in drawing order. `lights` are for the pictures of impostors."""
    branches = _branches(definitions, roots, where)
    definitions.node_count += sum(branch.total for branch in branches)
    limits.check(definitions.node_count, limits.NODES, "nodes")
    flattener = _Flattener(definitions, lights)
    return [node for branch in branches for node in flattener.nodes(branch, IDENTITY, {})]


def _branches(definitions: Definitions, nodes: list[tables.Node], where: str) -> list[Branch]:
    return [definitions.get("groups", node, f"{where}[{index}]", _branch) for index, node in enumerate(nodes)]


def _branch(definitions: Definitions, table: tables.Node, where: str) -> Branch:
    if table.mesh is None and table.group is None and not table.children:
        raise RasterError("a node needs a mesh, a group or children")
    if table.mesh is None and (table.detail or table.billboard):
        raise RasterError("detail and billboard belong on the node that has the mesh")
    settings: dict[str, Any] = {key: value for key, value in given(table).items() if key in ("name", "depth_sort")}
    if table.material is not None:
        settings["material"] = definitions.get("materials", table.material, f"{where}.material", build_material)
    if table.state is not None:
        settings["state"] = definitions.get("states", table.state, f"{where}.state", build_state)
    parts = [] if table.mesh is None else definitions.get("meshes", table.mesh, f"{where}.mesh", build_parts)
    children = [] if table.group is None else [definitions.get("groups", table.group, f"{where}.group", _branch)]
    children += _branches(definitions, table.children, f"{where}.children")
    total = count_copies(table) * (len(parts) + sum(child.total for child in children))
    depth = 1 + max((child.depth for child in children), default=0)
    limits.check(total, limits.NODES, "nodes")
    limits.check(depth, limits.NESTING, "levels of nesting")
    return Branch(table, where, settings, parts, [child for child in children if child.total], total, depth)


class _Flattener:
    """Expands the tree into instances. Transforms and levels of detail that they share are computed once."""

    def __init__(self, definitions: Definitions, lights: Sequence[Light]) -> None:
        self._definitions = definitions
        self._lights = lights
        self._placements: dict[str, Array] = {}
        self._details: dict[tuple[object, ...], Detail] = {}

    def nodes(self, branch: Branch, parent: Array, inherited: dict[str, Any]) -> Iterator[Node]:
        if not branch.total:
            return
        settings = inherited | branch.settings
        with at(branch.where):
            if branch.where not in self._placements:
                self._placements[branch.where] = placements(branch.table)
            parts = [(part.transform, self._fields(branch, part, settings)) for part in branch.parts]
            for world in parent @ self._placements[branch.where]:
                for transform, fields in parts:
                    yield Node(transform=world @ transform, **fields)
                for child in branch.children:
                    yield from self.nodes(child, world, settings)

    def _fields(self, branch: Branch, part: Node, settings: dict[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {"mesh": part.mesh, "name": part.name, "material": part.material, "state": part.state}
        fields["depth_sort"] = part.depth_sort and "state" not in settings  # It goes with the file's own blending.
        fields |= settings
        if is_linear(part.material) and not is_linear(fields["material"]) and not self._definitions.file.srgb:
            fields["mesh"] = display_mesh(part.mesh)
        if branch.table.billboard is not None:
            fields["billboard"] = branch.table.billboard
        if (table := branch.table.detail) is not None:
            key = (branch.where, part.mesh, fields["material"])
            if key not in self._details:
                levels = [
                    self._level(level, f"{branch.where}.detail.levels[{index}]", branch, part, fields["material"])
                    for index, level in enumerate(table.levels)
                ]
                self._details[key] = Detail(levels, **given(table, without=("levels",)))
            fields["detail"] = self._details[key]
        return fields

    def _level(self, table: tables.Level, where: str, branch: Branch, part: Node, material: Material) -> Level:
        definitions = self._definitions
        with at(where):
            the_one_of(given(table), "mesh", "simplify", "impostor")
            own = None
            if table.material is not None:
                own = definitions.get("materials", table.material, f"{where}.material", build_material)
            if table.impostor is not None:
                options: dict[str, Any] = {"lights": self._lights, "srgb": definitions.file.srgb}
                level = impostor(part.mesh, table.below, material=own or material, resolution=table.impostor, **options)
            elif table.simplify is not None:
                level = Level(simplify(part.mesh, table.simplify), table.below, material=own)
            else:
                first, *others = definitions.get("meshes", table.mesh, f"{where}.mesh", build_parts) or [part]
                if others or len(branch.parts) > 1 or not np.allclose(first.transform, part.transform):
                    raise RasterError("a level's mesh and its node's must each be one piece, with the same transform")
                level = Level(first.mesh, table.below, material=own)
            return level if table.billboard is None else dataclasses.replace(level, billboard=table.billboard)
