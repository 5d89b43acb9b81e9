"""Experiments at one pixel: what the pipeline does with a primitive, as it is or with a test switched off."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from raster.compiler.vector import graph
from raster.pipeline.backend import Geometry
from raster.pipeline.records import CLIP_W, LANES, PIXEL, SHADER, Record
from raster.pipeline.scheduling.linking import Linked
from raster.pipeline.scheduling.signatures import stage_address
from raster.pipeline.scheduling.states import state_record
from raster.pipeline.visibility import NOBODY
from raster.runtime.pointers import lane_rows
from raster.scene.scene import Scene
from raster.scene.values import Array
from raster.tracing import kernels
from raster.tracing.subject import locate

NO_STENCIL: dict[str, Any] = {"stencil": None, "stencil_back": None}


class Cover(NamedTuple):
    """The samples of a pixel that a primitive covers, or one edge or corner of it in the other polygon modes.

    shapes: what set-up made of it. covered, depths: one entry for each sample.
    is_one_of_several: other edges or corners of the same triangle reach the pixel too.
    """

    primitive: int
    owner: int
    shapes: Array
    covered: Array
    depths: Array
    is_one_of_several: bool


class Shade(NamedTuple):
    """What went into a fragment shader and what came out. A look-up is (reached, u, v, level, r, g, b, a)."""

    weights: Array
    color: Array
    discarded: bool
    varyings: dict[str, Array]
    lookups: Array


class Probe:
    """Draws single primitives of a scene at the pixel (x, y) of its image."""

    def __init__(self, plain: Scene, geometry: Geometry, x: int, y: int) -> None:
        self.plain, self.geometry = plain, geometry
        self._scissor, self.window_pixel = (x, y, 1, 1), (x, plain.size[1] - 1 - y)
        job, self._band = geometry.job, geometry.bands[0]
        self._job = job._replace(states=job.states.copy(), draws=job.draws.copy(), shaders=job.shaders.copy())

    def cleared(self) -> Array:
        """The pixel's samples before anything is drawn."""
        cleared = self._job.settings[["clear_color", "clear_depth", "clear_stencil"]].item()
        return np.array([(*cleared, NOBODY)] * self.plain.samples, kernels.SAMPLE)

    def covers(self, primitive: int) -> list[Cover]:
        """What the rasterizer makes of a primitive here, found by drawing it with nothing in its way."""
        drawn = self._unhindered(primitive, None)
        if (drawn["owner"] == NOBODY).all():
            return []
        shapes = self._band.shapes[: self._band.cursor["shapes"][0]].copy()
        owners = dict.fromkeys(shapes["owner"].tolist())
        covers = []
        for owner in owners:
            own, several = shapes[shapes["owner"] == owner], len(owners) > 1
            drawn = self._unhindered(primitive, own) if several else drawn
            covers.append(Cover(primitive, owner, own, drawn["owner"] == owner, drawn["depth"], several))
        return [cover for cover in covers if cover.covered.any()]

    def draw(self, cover: Cover, samples: Array, **changes: Any) -> Array:
        """The samples after a fragment has been drawn over them, with `changes` to its state."""
        shapes = cover.shapes if cover.is_one_of_several else None
        return self._draw(cover.primitive, shapes, samples, True, changes)

    def is_in_scissor(self, draw: int) -> bool:
        left, top, width, height = self.plain.nodes[draw].state.scissor or self._scissor
        return left <= self._scissor[0] < left + width and top <= self._scissor[1] < top + height

    def resolve(self, samples: Array) -> Record:
        """The sample whose values go into the images."""
        merged = samples.copy()
        if len(samples) > 1:
            kernels.draw_at_pixel(self._job, self._band, kernels.RESOLVE, *self.window_pixel, merged)
            merged["owner"] = samples["owner"]
        return merged[0]

    def shade(self, cover: Cover) -> Shade:
        job = self.geometry.job
        linked = self.geometry.assembly.programs[job.draws["shader"][locate(self.geometry, cover.primitive)[0]]]
        shader = _telling_shader(linked)
        inputs, outputs = (lane_rows(int(shader[rows][0]), np.float32) for rows in ("input_rows", "output_rows"))
        weights = np.zeros(3, np.float32)
        kernels.shade_at_pixel(job, self._band, shader, cover.owner, *self.window_pixel, inputs, outputs, weights)
        results = outputs[kernels.lane_of(*self.window_pixel) :: LANES]
        widths = {varying.name: len(varying.components) for varying in linked.program.varyings}
        color, discarded, *varyings, lookups = np.split(results, np.cumsum([4, 1, *widths.values()]))
        return Shade(
            weights, color, bool(discarded[0]), dict(zip(widths, varyings, strict=True)), lookups.reshape(-1, 8)
        )

    def _unhindered(self, primitive: int, shapes: Array | None) -> Array:
        return self._draw(
            primitive, shapes, self.cleared(), False, {"depth_test": "always", "depth_write": True, **NO_STENCIL}
        )

    def _draw(
        self, primitive: int, shapes: Array | None, samples: Array, may_discard: bool, changes: dict[str, Any]
    ) -> Array:
        number, _ = locate(self.geometry, primitive)
        real, job = self.geometry.job, self._job
        draw = job.draws[number] = real.draws[number]
        state = dataclasses.replace(self.plain.nodes[number].state, scissor=self._scissor, **changes)
        job.states[draw["state"]] = state_record(state, self.plain.size, self.plain.samples)
        job.shaders["discards"][draw["shader"]] = may_discard and real.shaders["discards"][draw["shader"]]
        if shapes is not None:
            job.draws["set_up"][number] = stage_address(kernels.keep_shapes)
            self._band.shapes[: len(shapes)], self._band.cursor["shapes"] = shapes, len(shapes)
        samples = samples.copy()
        kernels.draw_at_pixel(job, self._band, primitive, *self.window_pixel, samples)
        return samples


def clipped_corners(geometry: Geometry, primitive: int, part: int = 0) -> tuple[Array, Array]:
    """What clipping leaves of a primitive: (N, 4) in clip space, and (N, 3) in window space."""
    band = geometry.bands[0]
    count, scratch = kernels.clip_primitive(geometry.job, band, primitive, part), band.scratch[0]
    window = np.column_stack([scratch["corner_x"] / PIXEL, scratch["corner_y"] / PIXEL, scratch["corner_z"]])
    return scratch["polygons"][0, :count, : CLIP_W + 1].copy(), window[:count]


@functools.lru_cache(maxsize=256)
def _telling_shader(linked: Linked) -> Array:
    """A program's shader with more results: everything in a `Shade` but the weights."""
    program = linked.program
    results = [*program.color, program.discard]
    for varying in program.varyings:
        results += linked.varying(varying.name)
    for lookup in program.lookups:
        results += [lookup.active, lookup.u, lookup.v, lookup.level, *lookup.color]
    return np.array([linked.with_results([as_float(value) for value in results])], SHADER)


def as_float(value: graph.Value) -> graph.Value:
    if value.type == graph.BOOL:
        return graph.select(value, 1.0, 0.0)
    return graph.apply("to_float", value) if value.type == graph.INT else value
