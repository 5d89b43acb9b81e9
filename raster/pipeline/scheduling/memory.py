"""The pipeline's working memory, which is kept from frame to frame. Every frame overwrites all that it reads."""

from typing import Any

import numpy as np

from raster.pipeline import records
from raster.pipeline.records import LANES, Band, Bins, Settings
from raster.pipeline.scheduling.binning import NO_BANDS
from raster.pipeline.scheduling.tables import DrawTables
from raster.runtime.pointers import lane_rows
from raster.runtime.records import Table
from raster.scene.values import Array

_ROW_BYTES = 4 * LANES

Buffers = tuple[Array, Table[records.WindowVertex], Bins, list[Band]]  # vertices, windows, bins, a band per thread


class Memory:
    """Hands out buffers. It allocates only when a scene needs more than those before it."""

    def __init__(self) -> None:
        self._kept: dict[object, Array] = {}
        self._bands: dict[tuple[int, ...], list[Band]] = {}  # the last frame's, by their sizes

    @property
    def size(self) -> int:
        return sum(map(len, self._kept.values()))

    def buffers(self, tables: DrawTables, settings: Settings, threads: int) -> Buffers:
        count, groups, columns = tables.vertex_count, len(tables.group_draws), tables.shaders["columns"].max(initial=4)
        bins = Bins(
            primitives=self._take("primitives", groups * LANES, np.int32),
            groups=np.full(groups + -groups % LANES, NO_BANDS, np.int32),
            nearest=self._take("nearest", groups + -groups % LANES, np.int32),
            boxes=self._take("boxes", groups, records.Bounded.dtype),
            outcomes=self._take("outcomes", groups * LANES, np.uint8),
        )
        vertices = self._take("vertices", count * int(columns), np.float32).reshape(count, columns)
        windows = self._take("windows", count, records.WindowVertex.dtype)
        width = -(-int(settings.width) // LANES) * LANES  # Rows are copied out 16 pixels at a time.
        samples = (width << int(settings.band_shift)) * int(settings.samples)
        rows = max(int(tables.shaders[name].max(initial=0)) for name in ("columns", "input_rows", "output_rows"))
        sizes = samples, samples * bool(tables.states["has_stencil"].any()), rows
        if (threads, *sizes) not in self._bands:
            self._bands = {(threads, *sizes): [self._band(thread, *sizes) for thread in range(threads)]}
        return vertices, windows, bins, self._bands[threads, *sizes]

    def _band(self, thread: int, samples: int, stencil_samples: int, rows: int) -> Band:
        shader_words = rows * max(records.VERTEX_BLOCKS, records.SHADER_BLOCKS) * LANES
        sizes = {
            "cursor": (1, records.Cursor.dtype),
            "color": (samples, np.int32),
            "depth": (samples, np.float32),
            "visibility": (samples, np.int32),
            "stencil": (stencil_samples, np.int32),
            "scratch": (1, records.Scratch.dtype),
            "setups": (records.PRIMITIVE_BATCH * records.MAX_FAN_TRIANGLES + LANES, records.SetupPrimitive.dtype),
            "inputs": (shader_words, np.float32),
            "outputs": (shader_words, np.float32),
        }
        return Band(**{name: self._take((name, thread), *size) for name, size in sizes.items()})

    def _take(self, name: object, count: int, dtype: Any) -> Any:
        size = count * np.dtype(dtype).itemsize
        if name not in self._kept or len(self._kept[name]) < size:
            # Buffers that are used side by side start at different places in a page, or they would share cache sets.
            skew = len(self._kept) * 5 % 64
            self._kept[name] = lane_rows(size // _ROW_BYTES + 1 + skew, np.uint8)[skew * _ROW_BYTES :]
        return self._kept[name][:size].view(dtype)
