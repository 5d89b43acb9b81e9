"""What the pipeline computes for a whole picture, beyond a frame's outputs. Each part is made when first needed."""

import dataclasses
import functools
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np

from raster.compiler.program import Program
from raster.compiler.vector import graph
from raster.compiler.vector.graph import Value
from raster.geometry.primitives import assemble
from raster.pipeline import inspection
from raster.pipeline.inspection import BinnedScene, CpuBackend, LinkedProgram, ShaderRecord, records
from raster.renderer import Renderer
from raster.runtime.records import Int32, Record, Table
from raster.scene.frame import Frame, Stats, array_of
from raster.scene.scene import Scene
from raster.scene.state import Blend
from raster.scene.values import Array
from raster.tracing.probe import NO_STENCIL, as_float, clipped_corners
from raster.tracing.scenes import resolve_scene, with_states

LEVEL_STEPS = 16  # A mip level is carried in a colour byte, in sixteenths.
UNTEXTURED, WITHOUT_MIPS, WITH_MIPS = range(3)
Results = Callable[[Program], list[Value]]


class Primitives(NamedTuple):
    """All of a frame's primitives of one kind: (N, corners) vertex numbers, and (N,) outcomes and draws."""

    polygon_mode: str
    elements: Array
    outcomes: Array
    draws: Array


class TransformedScene(NamedTuple):
    """A frame after the vertex stage: each vertex's (4,) clip position and its draw, and the primitives."""

    clip: Array
    vertex_draws: Array
    kinds: list[Primitives]


class Measurements:
    """One scene on a backend, which stays the caller's to close."""

    def __init__(self, scene: Scene, backend: CpuBackend) -> None:
        self.scene, self.backend, self.renderer = scene, backend, Renderer(backend)
        self.resolved, self.objects = resolve_scene(scene, self.renderer.render)
        self._frames: dict[str, Frame] = {}

    def frame(self, output: str) -> Frame:
        """One output, with the mask. Object ids are the numbers of draws; `objects` has the scene's own."""
        if output not in self._frames:
            self._frames[output] = self.renderer.render(self.resolved, (output, "mask"))
        return self._frames[output]

    def array(self, output: str) -> Array:
        return array_of(self.frame(output), output)

    def binned(self) -> BinnedScene:
        """It is valid until anything else is drawn."""
        return self.backend.bin(self.resolved)

    @cached_property
    def stats(self) -> Stats:
        stats = self.renderer.render(self.resolved, "stats").stats
        assert stats is not None
        return stats

    @cached_property
    def transformed(self) -> TransformedScene:
        binned = self.binned()
        plan, job, bins = binned.plan, binned.job, binned.bins
        firsts = job.draws[["first_vertex", "first_primitive"]].tolist()
        pieces: dict[tuple[int, str], list[tuple[Array, ...]]] = {}
        for number, (draw, (first_vertex, first)) in enumerate(zip(plan.draws, firsts, strict=True)):
            elements = assemble(draw.mesh, draw.state.provoking_vertex)
            piece = (
                elements + first_vertex,
                bins.outcomes[first : first + len(elements)],
                np.full(len(elements), number),
            )
            pieces.setdefault((elements.shape[1], draw.state.polygon_mode), []).append(piece)
        kinds = [Primitives(mode, *map(np.concatenate, zip(*of, strict=True))) for (_, mode), of in pieces.items()]
        vertex_draws = np.searchsorted(job.draws["first_vertex"], np.arange(len(job.vertices)), "right") - 1
        return TransformedScene(job.vertices[:, : records.CLIP_W + 1].copy(), vertex_draws, kinds)

    @cached_property
    def overdraw(self) -> Array:
        """(H, W) uint8: the fragments at each pixel's centre, before any test; at most 255."""
        adding = {"blend": Blend("one", "one"), "depth_test": "off", **NO_STENCIL}
        return self._drawn_with(_one_step, **adding)[0][..., 0]

    @cached_property
    def mip_levels(self) -> tuple[Array, Array]:
        """(H, W) each: whether the visible fragment has a texture and mips, and its level in `LEVEL_STEPS`."""
        drawn, _ = self._drawn_with(_first_level, blend="off")
        return drawn[..., 1], drawn[..., 0]

    def nearest(self, **changes: Any) -> Array:
        """(H, W): the least depth of any fragment, with changed states and nothing discarded; infinite for none."""
        tests = {"depth_test": "lequal", "depth_write": True, "blend": "off", **NO_STENCIL}
        color, depth = self._drawn_with(_one_step, 1.0, **tests, **changes)
        return np.where(color[..., 0], depth, np.inf)

    def _drawn_with(self, results: Results, clear_depth: float | None = None, **changes: Any) -> tuple[Array, Array]:
        """Colour and depth of the scene with one sample, changed states, and other results from its shaders."""
        scene = with_states(self.resolved, color_mask=(True,) * 4, **changes)
        scene = dataclasses.replace(
            scene, samples=1, background=(0, 0, 0, 0), clear_depth=clear_depth or scene.clear_depth
        )
        binned = self.backend.bin(scene)
        settings = binned.job.settings.copy()
        settings["srgb"] = False  # The bytes are numbers, not colours.
        shaders = ShaderRecord.table(_shader_with(linked, results) for linked in binned.tables.programs)
        images = binned.with_job(settings=settings, shaders=shaders).rasterize(color=True, depth=True)
        return images.rgba, images.depth


@functools.lru_cache(maxsize=256)
def _shader_with(linked: LinkedProgram, results: Results) -> ShaderRecord:
    return linked.with_results(results(linked.program)[: 5 if linked.discards else 4])


def _one_step(program: Program) -> list[Value]:
    """The least colour that a byte can count, and no discarding."""
    return [*[graph.constant(1 / 255)] * 4, graph.constant(0)]


def _first_level(program: Program) -> list[Value]:
    """The level of the first look-up in an image that the shader reaches, and the kind of its texture."""
    level, kind = graph.constant(0), graph.constant(UNTEXTURED)
    for lookup in reversed(program.lookups):
        if lookup.sampler.format != "r32f" and not lookup.sampler.name.startswith(("_", "albedo_table")):
            level = graph.select(lookup.active, lookup.level, level)
            has_mips = lookup.sampler.mip_filter is not None
            kind = graph.select(lookup.active, graph.constant(WITH_MIPS if has_mips else WITHOUT_MIPS), kind)
    zero = graph.constant(0)
    return [graph.apply("floor", level * LEVEL_STEPS) / 255, kind / 255, zero, zero, as_float(program.discard)]


class VisiblePrimitive(Record):
    primitive: Int32  # its number in the frame
    draw: Int32
    id: Int32  # its number in the draw
    part: Int32
    front: Int32
    corners: Int32  # 3 for a triangle, 2 for a line or a triangle's edge, 1 for a point or a triangle's corner
    x: Annotated[Array, Int32, 3]  # of those corners, in window subpixels
    y: Annotated[Array, Int32, 3]


class Visible(NamedTuple):
    """places: (H, W), each pixel's row of `table`, or -1. cut: by row, the (N, 2) corners that clipping left."""

    places: Array
    table: Table[VisiblePrimitive]
    cut: dict[int, Array]

    def outline(self, row: int) -> Array:
        """(N, 2) window coordinates in subpixels."""
        entry = self.table[row]
        return self.cut.get(row, np.column_stack([entry.x, entry.y])[: entry.corners])


def find_visible(measured: Measurements) -> Visible:
    binned = measured.binned()
    job, image = binned.job, binned.rasterize(visibility=True).visibility
    ids: Any = np.unique(image[image >= 0])
    table = VisiblePrimitive.zeros(len(ids))
    table["primitive"], table["part"] = inspection.primitive_of(ids), inspection.part_of(ids)
    table["front"] = inspection.is_front(ids)
    table["draw"] = job.group_draws[table["primitive"] // inspection.LANES]
    table["id"] = table["primitive"] - job.draws["first_primitive"][table["draw"]]

    numbers, starts = np.unique(table["draw"], return_index=True)
    for number, entries in zip(numbers, np.split(table, starts[1:]), strict=False):
        draw = binned.plan.draws[number]
        elements = assemble(draw.mesh, draw.state.provoking_vertex)[entries["id"]]
        count = elements.shape[1]
        order = (np.maximum(entries["part"] - 1, 0)[:, None] + np.arange(3)) % count  # A part starts at its corner.
        windows = job.windows[np.take_along_axis(elements, order, 1) + int(job.draws["first_vertex"][number])]
        entries["x"], entries["y"] = windows["x"], windows["y"]
        entries["corners"] = {"fill": 3, "line": 2, "point": 1}[draw.state.polygon_mode] if count == 3 else count

    cut = {}
    for row in np.flatnonzero((binned.bins.outcomes[table["primitive"]] == records.CLIPPED) & (table["corners"] > 1)):
        _, window = clipped_corners(binned, int(table["primitive"][row]), int(table["part"][row]))
        cut[int(row)] = np.rint(window[:, :2] * inspection.PIXEL).astype(np.int32)
    return Visible(np.where(image < 0, -1, np.searchsorted(ids, image)).astype(np.int32), table, cut)
