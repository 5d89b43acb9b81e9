"""How far two pictures are apart, as numbers. Pictures are (H, W, 4) uint8."""

import functools
import math

import numpy as np
from PIL import Image

from raster.errors import RasterError
from raster.scene.values import Array


def channel_errors(first: Array, second: Array) -> Array:
    """The absolute difference, computed in uint8."""
    errors = np.maximum(first, second)
    errors -= np.minimum(first, second)
    return errors


def pixel_errors(first: Array, second: Array, channels: int = 4) -> Array:
    """The largest difference among the first `channels` of each pixel."""
    errors = channel_errors(first, second)
    return functools.reduce(np.maximum, (errors[..., channel] for channel in range(channels)))


def rmse(first: Array, second: Array) -> float:
    """The root of the mean squared error, in levels. Alpha counts only if one of the pictures uses it."""
    channels = 3 if min(first[..., 3].min(), second[..., 3].min()) == 255 else 4
    histogram = np.reshape(Image.fromarray(channel_errors(first, second)).histogram(), (4, 256))[:channels]
    return math.sqrt((histogram @ np.arange(256) ** 2).sum() / histogram.sum())


def mean_flip(reference: Array, observed: Array) -> float:
    """NVIDIA's measure of the difference that a viewer sees on flipping between two pictures, in 0..1."""
    try:
        import flip_evaluator
    except ImportError:
        raise RasterError("FLIP needs an extra: pip install 'rastertwin[flip]'") from None
    first, second = (picture[..., :3] / np.float32(255) for picture in (reference, observed))
    return float(flip_evaluator.evaluate(first, second, "LDR", applyMagma=False)[1])
