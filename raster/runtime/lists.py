"""Stream compaction: listing the lanes that are set in a mask, without a branch for each."""

import numpy as np

from raster.runtime.jit import kernel
from raster.runtime.lanes import count_lanes, load_run, store_run
from raster.runtime.records import Array

# For each byte, eight numbers that begin with those of its set bits; and padding.
_BITS = np.arange(257)[:, None] >> np.arange(8) & 1
_SET_BITS = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint8).ravel()


@kernel(inline=True)
def append_lanes(numbers: Array, count: int, bits: int, first: int) -> int:
    """Append `first + i` for each of 16 bits that is set, and return the new count. It overwrites up to 24 numbers."""
    low, high = bits & 255, bits >> 8
    store_run(numbers, count, load_run(_SET_BITS, 8 * low) + first)
    store_run(numbers, count + count_lanes(low), load_run(_SET_BITS, 8 * high) + (first + 8))
    return count + count_lanes(bits)
