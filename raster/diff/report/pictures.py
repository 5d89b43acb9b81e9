"""A comparison as pictures."""

import numpy as np

from raster.diff.result import Result
from raster.scene.values import Array

# Only what fails is red. The others are told apart by most people with a colour vision deficiency.
CAUSE_COLORS = {
    "rounding": (84, 98, 130),
    "edge": (86, 180, 233),
    "depth_tie": (190, 140, 255),
    "texture_filtering": (0, 158, 115),
    "interpolation": (240, 228, 66),
    "line_or_point": (235, 235, 235),
    "multisampling": (30, 100, 240),
    "tolerated": (84, 98, 130),
    "unexplained": (255, 40, 40),
}


def difference_picture(result: Result) -> Array:
    """(H, W, 4) uint8: each differing pixel in the colour of its cause, over a dark grey copy of the reference."""
    greys = [(level, level, level) for level in range(64)]
    colors = [(*color, 255) for color in (*greys, *(CAUSE_COLORS[cause] for cause in result.counts))]
    red, green, blue = (result.reference[..., channel] for channel in range(3))
    grey = red // 16 + green // 8 + blue // 16
    return np.array(colors, np.uint8)[np.where(result.causes, result.causes + (len(greys) - 1), grey)]
