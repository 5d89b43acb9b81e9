"""The colours of the stage pictures and of their legends, as bytes."""

import numpy as np

from raster.scene.values import Array

Rgb = tuple[int, int, int]

BACKDROP = (14, 17, 23)
WHITE = (245, 247, 250)
SILVER = (176, 186, 201)
SLATE = (98, 110, 132)
CYAN = (76, 201, 240)
PINK = (247, 120, 186)
GREEN = (98, 208, 152)
AMBER = (255, 196, 77)
RED = (240, 90, 84)
VIOLET = (160, 132, 250)

# For 1, 2, 3 ... fragments at a pixel, and for mip levels 0, 1, 2 ...
HEAT = ((44, 62, 128), (40, 130, 170), (72, 190, 140), (214, 220, 84), (250, 164, 58), (236, 84, 64), (255, 224, 224))
LEVELS = (
    (66, 110, 235), (62, 196, 226), (84, 208, 120), (232, 224, 84), (250, 160, 60), (236, 80, 72), (226, 104, 214),
    (150, 110, 250), (240, 240, 245),
)  # fmt: skip


def over_backdrop(color: Array, drawn: Array) -> Array:
    """(H, W, 4) uint8: the colours, 0..255, where something was drawn."""
    rgba = np.full((*drawn.shape, 4), 255, np.uint8)
    rgba[..., :3] = np.where(drawn[..., None], color[..., :3], BACKDROP)
    return rgba
