"""Experiments at one pixel: what the pipeline does with a primitive, as it is or with a test switched off."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from raster.compiler.vector import graph
from raster.pipeline import inspection
from raster.pipeline.inspection import NO_PRIMITIVE, PIXEL, BinnedScene, ShaderRecord
from raster.runtime.pointers import lane_rows
from raster.runtime.records import Table
from raster.scene.scene import Scene
from raster.scene.values import Array
from raster.tracing import kernels
from raster.tracing.kernels import StoredSample

NO_STENCIL: dict[str, Any] = {"stencil": None, "stencil_back": None}


class Coverage(NamedTuple):
    """The samples of a pixel that a primitive covers, or one edge or corner of it in the other polygon modes.

    setups: what set-up made of it. covered, depths: one entry for each sample.
    is_one_of_several: other edges or corners of the same triangle reach the pixel too.
    """

    primitive: int
    id: int
    setups: Array
    covered: Array
    depths: Array
    is_one_of_several: bool


class Shaded(NamedTuple):
    """What went into a fragment shader and what came out. A look-up is a row: active, colour, details."""

    weights: Array
    color: Array
    discarded: bool
    varyings: dict[str, Array]
    lookups: Array


class Probe:
    """Draws single primitives of a scene at the pixel (x, y) of its image."""

    def __init__(self, resolved: Scene, binned: BinnedScene, x: int, y: int) -> None:
        self.resolved, self.binned = resolved, binned
        self._scissor, self.window_pixel = (x, y, 1, 1), (x, resolved.size[1] - 1 - y)
        job, self._band = binned.job, binned.schedule.bands[0]
        self._job = job._replace(states=job.states.copy(), shaders=job.shaders.copy())

    def cleared(self) -> Table[StoredSample]:
        """The pixel's samples before anything is drawn."""
        cleared = self._job.settings[["clear_color", "clear_depth", "clear_stencil"]].item()
        return StoredSample.table([(*cleared, NO_PRIMITIVE)] * self.resolved.samples)

    def covers(self, primitive: int) -> list[Coverage]:
        """What the rasterizer makes of a primitive here, found by drawing it with all tests off."""
        drawn = self._draw_untested(primitive, None)
        if (drawn["id"] == NO_PRIMITIVE).all():
            return []
        setups = self._band.setups[: self._band.cursor["setups"][0]]
        setups = setups[(setups["left"] <= setups["right"]) & (setups["bottom"] <= setups["top"])]
        ids = dict.fromkeys(setups["id"].tolist())
        covers = []
        for id in ids:
            own, several = setups[setups["id"] == id], len(ids) > 1
            drawn = self._draw_untested(primitive, own) if several else drawn
            covers.append(Coverage(primitive, id, own, drawn["id"] == id, drawn["depth"], several))
        return [coverage for coverage in covers if coverage.covered.any()]

    def draw(self, coverage: Coverage, samples: Table[StoredSample], **changes: Any) -> Table[StoredSample]:
        """The samples after a fragment has been drawn over them, with `changes` to its state."""
        setups = coverage.setups if coverage.is_one_of_several else None
        return self._draw(coverage.primitive, setups, samples, True, changes)

    def is_in_scissor(self, draw: int) -> bool:
        left, top, width, height = self.resolved.nodes[draw].state.scissor or self._scissor
        return left <= self._scissor[0] < left + width and top <= self._scissor[1] < top + height

    def resolve(self, samples: Table[StoredSample]) -> StoredSample:
        """The sample whose values go into the images."""
        merged = samples.copy()
        if len(samples) > 1:
            kernels.draw_at_pixel(self._job, self._band, kernels.RESOLVE, False, *self.window_pixel, merged)
            merged["id"] = samples["id"]
        return merged[0]

    def shade(self, coverage: Coverage) -> Shaded:
        job = self.binned.job
        linked = self.binned.tables.programs[job.draws["shader"][self.binned.locate(coverage.primitive)[0]]]
        shader = _reporting_shader(linked)
        inputs, outputs = (lane_rows(int(shader[rows][0]), np.float32) for rows in ("input_rows", "output_rows"))
        results = np.zeros(3 + shader[0].output_rows, np.float32)
        kernels.shade_at_pixel(job, self._band, shader, coverage.id, *self.window_pixel, inputs, outputs, results)
        widths = {varying.name: len(varying.components) for varying in linked.program.varyings}
        weights, color, discarded, *varyings, lookups = np.split(results, np.cumsum([3, 4, 1, *widths.values()]))
        return Shaded(
            weights, color, bool(discarded[0]), dict(zip(widths, varyings, strict=True)), lookups.reshape(-1, 10)
        )

    def _draw_untested(self, primitive: int, setups: Array | None) -> Table[StoredSample]:
        return self._draw(
            primitive, setups, self.cleared(), False, {"depth_test": "always", "depth_write": True, **NO_STENCIL}
        )

    def _draw(
        self,
        primitive: int,
        setups: Array | None,
        samples: Table[StoredSample],
        may_discard: bool,
        changes: dict[str, Any],
    ) -> Table[StoredSample]:
        number, _ = self.binned.locate(primitive)
        real, job = self.binned.job, self._job
        draw = job.draws[number]
        state = dataclasses.replace(self.resolved.nodes[number].state, scissor=self._scissor, **changes)
        job.states[draw.state] = inspection.state_record(state, self.resolved.size, self.resolved.samples)
        inspection.prepare_draw(draw.corners, job.states[draw.state], draw.is_forward, self.resolved.samples)
        job.shaders[draw.shader].discards = may_discard and real.shaders[draw.shader].discards
        if setups is not None:
            self._band.setups[: len(setups)], self._band.cursor["setups"] = setups, len(setups)
        samples = samples.copy()
        kernels.draw_at_pixel(job, self._band, primitive, setups is not None, *self.window_pixel, samples)
        return samples


def clipped_corners(binned: BinnedScene, primitive: int, part: int = 0) -> tuple[Array, Array]:
    """What clipping leaves of a primitive: (N, 4) in clip space, and (N, 3) in window space."""
    band = binned.schedule.bands[0]
    count, scratch = kernels.clip_primitive(binned.job, band, primitive, part), band.scratch[0]
    window = np.column_stack([scratch.corner_x / PIXEL, scratch.corner_y / PIXEL, scratch.corner_z])
    return scratch.polygons[0, :count, : inspection.records.CLIP_W + 1].copy(), window[:count]


@functools.lru_cache(maxsize=256)
def _reporting_shader(linked: inspection.LinkedProgram) -> Table[ShaderRecord]:
    """A program's shader with more results: everything in a `Shaded` but the weights."""
    program = linked.program
    results = [*program.color, program.discard]
    for varying in program.varyings:
        results += linked.varying(varying.name)
    for lookup in program.lookups:
        results += [lookup.active, *lookup.color, *lookup.details]
    return ShaderRecord.table([linked.with_results([as_float(value) for value in graph.without_branches(results)])])


def as_float(value: graph.Value) -> graph.Value:
    if value.type == graph.BOOL:
        return graph.select(value, 1.0, 0.0)
    return graph.apply("to_float", value) if value.type == graph.INT else value
