"""The types of the kernels' arguments, for compiling a kernel without calling it."""

import functools
from typing import Any

import numba
import numpy as np

from raster.pipeline import records
from raster.pipeline.records import Band, Bins, Images, Job
from raster.runtime.jit import code_address


@functools.cache
def stage_address(stage: Any) -> int:
    """Where the code of a stage is. All stages take (job, band)."""
    return code_address(stage, types_of("job", "band"))


def types_of(*arguments: str) -> tuple[Any, ...]:
    ints, floats, longs = (np.zeros(0, dtype) for dtype in (np.int32, np.float32, np.int64))
    int_table, float_table = ints.reshape(0, 1), floats.reshape(0, 1)
    settings, draws, states, shaders, windows, cursor, scratch, shapes = (
        np.zeros(0, getattr(records, name))
        for name in ("SETTINGS", "DRAW", "STATE", "SHADER", "WINDOW", "CURSOR", "SCRATCH", "SHAPE")
    )
    examples = {
        "job": Job(settings, draws, states, shaders, floats, longs, float_table, windows, ints, floats),
        "band": Band(cursor, ints, floats, ints, ints, scratch, shapes, floats, floats),
        "bins": Bins(ints, ints, np.zeros(0, np.uint8)),
        "images": Images(int_table, float_table, int_table),
        "tasks": longs.reshape(0, 1),
        "counter": longs,
    }
    return tuple(numba.typeof(examples[name]) for name in arguments)
