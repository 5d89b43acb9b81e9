"""The barrier between a frame's stages: a thread that is slow is waited for, and one that fails is not."""

import threading

import numpy as np
import pytest

import raster
from raster.pipeline import stages
from raster.pipeline.backend import CpuBackend
from raster.pipeline.records import NO_IMAGES
from raster.pipeline.scheduling.threads import VERTEX_COUNTERS

# The mesh's first vertices take far longer than a thread spins.
SLOW_AT_THE_TOP = """
def vertex(position: vec4) -> VertexOutput:
    angle = 0.0
    for step in range(int(position.y > 0.9) * 3000):
        angle = sin(angle + position.x)
    return vec4(position.xy * 0.9, position.z * 0.5, 1.0), {"shade": angle * 0.5 + 0.5}

def fragment(shade: float) -> vec4:
    return vec4(shade, 0.5, 0.5, 1.0)
"""


def test_binning_waits_for_a_slow_vertex_task():
    node = raster.Node(raster.shapes.sphere(segments=200), raster.Material(shader=raster.Shader(SLOW_AT_THE_TOP)))
    many, one = (raster.render(raster.Scene([node], size=(200, 200)), threads=count).color for count in (4, 1))
    assert len(np.unique(one[..., 0])) > 20 and (one == many).all()


def test_a_thread_that_fails_within_a_task_leaves_no_other_waiting():
    schedule = CpuBackend(2).bin(raster.Scene([raster.Node(raster.shapes.sphere())], size=(200, 200))).schedule
    has_taken, caller = threading.Event(), threading.current_thread()

    def draw_frame(*arguments):
        if threading.current_thread() is caller:
            return has_taken.wait(60) and stages.draw_frame(*arguments)
        arguments[-1][VERTEX_COUNTERS] += 1
        has_taken.set()
        raise IndexError("in a task")

    with pytest.raises(IndexError, match="in a task"):
        schedule.run(draw_frame, True, True, NO_IMAGES._replace(depth=np.empty((200, 200), np.float32)))
