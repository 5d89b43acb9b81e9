"""3MF: a node for each placed object and texture, with the colours of the materials extension."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.mesh import arrays, creases
from raster.formats.mesh.appearance import PLAIN, display_colors, make_node, textured_material
from raster.formats.mesh.arrays import Attribute
from raster.formats.mesh.side_files import Images
from raster.formats.parsing.errors import first_out_of_range, out_of_range, quoted, warn
from raster.formats.threemf.package import NONE, ModelPart, Object, Package, Placement, part_key
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.texture import Texture
from raster.scene.values import IDENTITY, Array

_WRAPS = {"mirror": "mirror", "clamp": "clamp", "none": "clamp"}


def read(data: bytes, path: Path) -> list[Node]:
    return _Reader(Package(data), path).nodes()


class _Reader:
    def __init__(self, package: Package, path: Path) -> None:
        self._package, self._path = package, path
        self._parts: dict[str, ModelPart] = {}
        self._built: dict[int, list[Node]] = {}
        self._counts: dict[int, int] = {}
        self._material = functools.cache(self._textured)
        self._rows = functools.cache(self._group_rows)

    def nodes(self) -> list[Node]:
        build = self._part(self._package.root_model()).build
        limits.check(sum(self._count(item, 0) for item in build), limits.NODES, "nodes")
        nodes = [node for item in build for node in self._placed(item, IDENTITY, "")]
        if unread := sorted({name for part in self._parts.values() for name in part.unread}):
            warn(self._path, f"not read, and left out: {', '.join(unread)}")
        return nodes

    def _part(self, name: str) -> ModelPart:
        if part_key(name) not in self._parts:
            self._parts[part_key(name)] = ModelPart(self._package, name)
        return self._parts[part_key(name)]

    def _count(self, placement: Placement, depth: int) -> int:
        """The objects that a placement stands for. A few nested components can stand for billions."""
        own = self._part(placement.part).objects.get(placement.object)
        if own is None:
            raise RasterError(f"{placement.where}: there is no object {placement.object}")
        if depth > limits.NESTING:
            raise RasterError(f"{placement.where}: components contain one another, or nest too deeply")
        if id(own) not in self._counts:
            self._counts[id(own)] = 1 + sum(self._count(component, depth + 1) for component in own.components)
        return self._counts[id(own)]

    def _placed(self, placement: Placement, parent: Array, name: str) -> Iterator[Node]:
        part = self._part(placement.part)
        own, transform = part.objects[placement.object], parent @ placement.transform
        if id(own) not in self._built:
            try:
                self._built[id(own)] = list(self._object_nodes(part, own))
            except RasterError as error:
                raise RasterError(f"object {placement.object}: {error}") from None
        for node in self._built[id(own)]:
            yield dataclasses.replace(node, transform=transform @ node.transform, name=own.name or name)
        for component in own.components:
            yield from self._placed(component, transform, own.name or name)

    def _object_nodes(self, part: ModelPart, own: Object) -> Iterator[Node]:
        if not own.corners:
            return
        corners = np.array(own.corners, np.int32)
        positions, transform = arrays.to_float32(np.array(own.vertices).reshape(-1, 3), corners)
        rows, index, textures = self._properties(part, own)
        normals = creases.machined_normals(positions, corners)
        for texture in np.unique(textures).tolist():
            chosen = np.repeat(textures == texture, 3)
            attributes = {
                "normals": Attribute(normals.rows, (corners if normals.index is None else normals.index)[chosen])
            }
            material, used = None if texture == NONE else self._material(part, texture), index[chosen]
            if texture != NONE:
                attributes["uvs"] = Attribute(arrays.finite(rows[:, :2]), used)
            elif used.min() < used.max():
                kept, used = np.unique(used, return_inverse=True)
                attributes["colors"] = arrays.corner_attribute(display_colors(rows[kept], 255), used)
            elif used[0]:
                material = Material(color=tuple(display_colors(rows[used[:1]], 255)[0].tolist()))
            yield make_node(arrays.build_mesh(positions, corners[chosen], "triangles", attributes), material, transform)

    def _properties(self, part: ModelPart, own: Object) -> tuple[Array, Array, Array]:
        """Colours or uvs (K, 4), the row of each corner, and each triangle's texture. Row 0 stands for none."""
        group, first = (min(max(number, NONE), 2**31 - 1) for number in own.property)
        table = np.tile([group, first, first, first], (len(own.corners) // 3, 1))
        given = np.array(own.properties).reshape(-1, 5)
        table[given[:, 0]] = given[:, 1:]
        rows, count = [255 * np.array([PLAIN.color])], 1
        index, textures = np.zeros((len(table), 3), np.int32), np.full(len(table), NONE)
        order = np.argsort(table[:, 0], kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(table[order, 0])) + 1):
            group = int(table[chosen[0], 0])
            if group == NONE or (group not in part.groups and "compositematerials" in part.unread):
                continue
            found, textures[chosen] = self._rows(part, group)
            wanted = table[chosen, 1:].ravel()
            if (wrong := first_out_of_range(wanted, len(found))) is not None:
                raise RasterError(out_of_range(f"triangle {chosen[wrong // 3]}", "property", wanted[wrong], len(found)))
            kept, places = np.unique(wanted, return_inverse=True)
            index[chosen] = count + places.reshape(-1, 3)
            rows.append(found[kept])
            count += len(kept)
        return np.concatenate(rows), index.ravel(), textures

    def _group_rows(self, part: ModelPart, number: int) -> tuple[Array, int]:
        """A group's rows and its texture. Of several layers, the top one is drawn."""
        group = part.groups.get(number)
        if group is None or any(layer not in part.groups or part.groups[layer].layers for layer in group.layers[-1:]):
            raise RasterError(f"the property group {number} is not defined, or its last layer is not")
        if not group.layers:
            if any(len(row) != 4 for row in group.rows):
                raise RasterError(f"the property group {number} holds other things than colours or coordinates")
            return np.array(group.rows, float).reshape(-1, 4), group.texture
        if len(group.layers) > 2:
            part.unread.add("the lower layers of multiproperties")
        rows, texture = self._rows(part, group.layers[-1])
        wanted = np.array([(*row, *[0] * len(group.layers))[len(group.layers) - 1] for row in group.rows], float)
        if (wrong := first_out_of_range(wanted, len(rows))) is not None:
            raise RasterError(out_of_range(f"the property group {number}", "property", int(wanted[wrong]), len(rows)))
        return rows[wanted.astype(int)], texture

    def _textured(self, part: ModelPart, number: int) -> Material | None:
        settings = part.textures.get(number, {"path": str(number)})
        if not self._package.has(name := settings["path"]):
            warn(self._path, f"the texture {quoted(name)} was not found")
            return None
        if (image := Images(self._path).decoded(self._package.read(name), quoted(name))) is None:
            return None
        wrap = tuple(_WRAPS.get(settings.get(key, ""), "repeat") for key in ("tilestyleu", "tilestylev"))
        return textured_material(
            Texture(image, "nearest" if settings.get("filter") == "nearest" else "trilinear", wrap)
        )
