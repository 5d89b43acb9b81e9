"""The pipeline's working memory, which is kept from frame to frame. Every frame overwrites all that it reads."""

from typing import NamedTuple

import numpy as np

from raster.pipeline import records
from raster.pipeline.framebuffer import blocks_across
from raster.pipeline.records import BLOCK, LANES, Band, Bins, Record
from raster.pipeline.scheduling.binning import NO_BANDS
from raster.pipeline.scheduling.tables import Assembly
from raster.runtime.pointers import lane_rows
from raster.scene.values import Array

_ROW_BYTES = 4 * LANES


class Buffers(NamedTuple):
    vertices: Array
    windows: Array
    bins: Bins
    bands: list[Band]  # one for each thread


class Memory:
    """Hands out buffers. It allocates only when a scene needs more than those before it."""

    def __init__(self) -> None:
        self._kept: dict[object, Array] = {}

    def buffers(self, assembly: Assembly, settings: Record, threads: int) -> Buffers:
        count, groups = assembly.vertex_count, len(assembly.group_draws)
        bins = Bins(
            primitives=self._take("primitives", groups * LANES, np.int32),
            groups=np.full(groups + -groups % LANES, NO_BANDS, np.int32),
            fates=self._take("fates", groups * LANES, np.uint8),
        )
        return Buffers(
            vertices=self._take("vertices", count * assembly.columns, np.float32).reshape(count, assembly.columns),
            windows=self._take("windows", count, records.WINDOW),
            bins=bins,
            bands=[self._band(thread, assembly, settings) for thread in range(threads)],
        )

    def _band(self, thread: int, assembly: Assembly, settings: Record) -> Band:
        blocks = blocks_across(int(settings["width"])) * (1 << int(settings["band_shift"])) // BLOCK
        samples = blocks * LANES * int(settings["samples"])
        shader_words = assembly.shader_rows * max(records.VERTEX_BLOCKS, records.QUEUE_BLOCKS) * LANES
        sizes = {
            "cursor": (1, records.CURSOR),
            "color": (samples, np.int32),
            "depth": (samples, np.float32),
            "owners": (samples, np.int32),
            "stencil": (samples * assembly.has_stencil, np.int32),
            "scratch": (1, records.SCRATCH),
            "shapes": (records.PRIMITIVE_BATCH * records.SHAPES_PER_PRIMITIVE + 1, records.SHAPE),
            "inputs": (shader_words, np.float32),
            "outputs": (shader_words, np.float32),
        }
        return Band(**{name: self._take((name, thread), *size) for name, size in sizes.items()})

    def _take(self, name: object, count: int, dtype: object) -> Array:
        size = count * np.dtype(dtype).itemsize  # type: ignore[call-overload]
        if name not in self._kept or len(self._kept[name]) < size:
            # Buffers that are used side by side start at different places in a page, or they would share cache sets.
            skew = len(self._kept) * 5 % 64
            self._kept[name] = lane_rows(size // _ROW_BYTES + 1 + skew, np.uint8)[skew * _ROW_BYTES :]
        return self._kept[name][:size].view(dtype)  # type: ignore[call-overload]
