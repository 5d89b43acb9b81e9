"""From the columns of a point cloud's file to its node."""

import numpy as np

from raster.formats.mesh import arrays
from raster.formats.mesh.appearance import display_colors, make_node, unpacked_colors
from raster.formats.mesh.arrays import Attribute
from raster.scene.mesh import STANDARD_ATTRIBUTES
from raster.scene.scene import Node
from raster.scene.values import Array

_TAKEN_NAMES = (*STANDARD_ATTRIBUTES, "normals", "uvs", "colors")


def cloud_node(columns: dict[str, Array]) -> Node:
    """`columns` has x, y and z, by lower-case names. Those that are not colours or normals become attributes."""

    def take(*choices: str) -> Array | None:
        names = next((names for names in map(str.split, choices) if columns.keys() >= set(names)), None)
        return None if names is None else np.column_stack([columns.pop(name) for name in names])

    points, normals = take("x y z"), take("nx ny nz", "normal_x normal_y normal_z")
    assert points is not None
    positions, transform = arrays.to_float32(points)
    rows = {"normals": None if normals is None else arrays.usable_normals(normals)}
    if (colors := take("r g b", "red green blue", "rf gf bf")) is not None:
        rows["colors"] = display_colors(colors, 65535 if np.nanmax(colors, initial=0) > 255 else None)
    elif (packed := take("rgb", "rgba")) is not None:
        rows["colors"] = unpacked_colors(packed[:, 0])
    rows |= {f"{name}_" if name in _TAKEN_NAMES else name: arrays.finite(column) for name, column in columns.items()}
    attributes = {name: Attribute(values) for name, values in rows.items() if values is not None}
    return make_node(arrays.build_cloud(positions, attributes), None, transform)
