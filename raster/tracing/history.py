"""One pixel's history: the scene is drawn again at that pixel, a primitive at a time, by the pipeline's own stages."""

import dataclasses
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from raster.errors import RasterError, shown
from raster.geometry.transforms import viewport
from raster.pipeline.inspection import NO_PRIMITIVE, PIXEL, CpuBackend, is_front, part_of, primitive_of, records
from raster.renderer import Renderer
from raster.scene import values
from raster.scene.mesh import vertex_buffers
from raster.scene.scene import SAMPLE_POSITIONS, Scene
from raster.scene.state import State, blend_functions, blend_of, stencils_of, window_rectangle
from raster.scene.values import Array
from raster.tracing.details import describe_clipping, describe_edges, describe_lookup, describe_vertices, is_moved, rows
from raster.tracing.kernels import StoredSample
from raster.tracing.lights import describe_lights
from raster.tracing.probe import NO_STENCIL, Coverage, Probe, Shaded
from raster.tracing.recording import describe_variables
from raster.tracing.records import Fragment, PixelHistory, Sample, Stored, Tests
from raster.tracing.scenes import resolve_scene, with_states
from raster.tracing.text_report import summary, text_report


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(PixelHistory):
    """How one pixel came to be. `print` it to read every step. Its fields are those of `PixelHistory`."""

    def __str__(self) -> str:
        return text_report(self)

    def summary(self) -> str:
        """One screen of text: the fragments, and how the visible one got its colour. The whole text begins with it."""
        return summary(self)

    def __repr__(self) -> str:
        counts = f"{len(self.fragments)} fragments, {len(self.culled)} culled"
        return f"<Explanation: pixel ({self.x}, {self.y}), colour {self.color}, {counts}>"


def explain(scene: Scene, x: int, y: int) -> Explanation:
    """Everything that the CPU backend does at one pixel. x and y count from the image's top left corner."""
    values.instance("scene", scene, Scene)
    _check_pixel(x, y, scene.size)
    x, y = int(x), int(y)
    with closing(CpuBackend()) as backend, Renderer(backend) as renderer:
        resolved, objects = resolve_scene(scene, renderer.render)
        # With a scissor of one pixel, binning keeps just the primitives whose boxes hold that pixel.
        nearby = backend.bin(with_states(resolved, cull="none", scissor=(x, y, 1, 1))).bins.outcomes <= records.CLIPPED
        history = _History(Probe(resolved, backend.bin(resolved), x, y), objects)
        for primitive in np.flatnonzero(nearby).tolist():
            history.submit(primitive)
        final = history.stored(history.probe.resolve(history.samples))
    return Explanation(
        x=x,
        y=y,
        color=final.color,
        depth=final.depth,
        object=final.object,
        primitive=final.primitive,
        size=scene.size,
        srgb=scene.srgb,
        view=rows(scene.camera.view),
        projection=rows(scene.camera.projection),
        cleared=history.stored(history.probe.cleared()[0]),
        fragments=tuple(history.fragments),
        culled=tuple(history.culled),
        samples=tuple(map(history.stored, history.samples)),
    )


def _check_pixel(x: Any, y: Any, size: tuple[int, int]) -> None:
    for name, value in (("x", x), ("y", y)):
        if isinstance(value, bool) or not isinstance(value, int | np.integer):
            raise RasterError(f"a pixel's {name} must be a whole number, not {shown(value)}")
    if not (0 <= x < size[0] and 0 <= y < size[1]):
        ranges = f"x runs from 0 to {size[0] - 1}, and y from 0 at the top to {size[1] - 1}"
        raise RasterError(f"the pixel ({x}, {y}) is outside the {size[0]}x{size[1]} image: {ranges}")


class _History:
    """The pixel's samples so far, and the fragments that made them so."""

    def __init__(self, probe: Probe, objects: Array) -> None:
        self.probe, self.binned, self._objects = probe, probe.binned, objects
        self.samples = probe.cleared()
        self.fragments: list[Fragment] = []
        self.culled: list[Fragment] = []

    def submit(self, primitive: int) -> None:
        is_culled = self.binned.bins.outcomes[primitive] == records.CULLED
        for coverage in self.probe.covers(primitive):
            (self.culled if is_culled else self.fragments).append(self._fragment(coverage, is_culled))

    def stored(self, sample: StoredSample) -> Stored:
        object_id = primitive_id = -1
        if sample.id != NO_PRIMITIVE:
            draw, primitive_id = self.binned.locate(primitive_of(int(sample.id)))
            object_id = int(self._objects[draw])
        color, depth, stencil = tuple(np.int32(sample.color).tobytes()), float(sample.depth), int(sample.stencil)
        return Stored(color=color, depth=depth, stencil=stencil, object=object_id, primitive=primitive_id)

    def _fragment(self, coverage: Coverage, is_culled: bool) -> Fragment:
        binned, resolved, primitive = self.binned, self.probe.resolved, coverage.primitive
        number, own = binned.locate(primitive)
        draw, model, part = binned.plan.draws[number], binned.plan.models[number], part_of(coverage.id)
        vertices = describe_vertices(binned, resolved.camera, primitive)
        kind = _kind(len(vertices), draw.state)
        clipping = describe_clipping(binned, primitive, kind, part)
        shade = self.probe.shade(coverage)
        samples = self._merge(coverage, shade, number, is_culled)
        if kind == "triangle" and not clipping and is_front(coverage.id) != (draw.state.front_face == "ccw"):
            # Set-up has reversed this clockwise triangle. Edge n must lie opposite vertex n.
            samples = [dataclasses.replace(s, edges=(s.edges[0], s.edges[2], s.edges[1])) for s in samples]

        weights, indices = shade.weights[: len(vertices)].astype(np.float64), [vertex.index for vertex in vertices]
        with np.errstate(all="ignore"):
            on_screen = weights * [vertex.clip[records.CLIP_W] for vertex in vertices]
            on_screen = np.pad(on_screen / on_screen.sum(), (0, 3 - len(vertices)))
            attributes = {name: weights @ array[indices] for name, array in vertex_buffers(draw.mesh).items()}
            node, front = resolved.nodes[number], bool(is_front(coverage.id))
            is_built_in = node.material.shader is None
            lights = describe_lights(self.probe, coverage, node, indices, weights, front) if is_built_in else ()
        lookups = zip(draw.program.lookups, shade.lookups, strict=True)
        return Fragment(
            object=int(self._objects[number]),
            primitive=own,
            barycentric=tuple((shade.weights + 0.0).tolist()),
            depth=samples[0].depth,
            passed=any(sample.outcome == "passed" for sample in samples),
            name=node.name,
            kind=kind,
            part=part - 1 if part else None,
            front_facing=front,
            model=rows(model),
            viewport=rows(viewport(*window_rectangle(draw.state.viewport, resolved.size))),
            vertices=vertices,
            moved_by_shader=is_moved(vertices, resolved.camera, model),
            clipping=clipping,
            screen_barycentric=tuple((on_screen + 0.0).tolist()),
            attributes={name: tuple(numbers.tolist()) for name, numbers in attributes.items()},
            shader=draw.program.name,
            varyings={name: tuple(numbers.tolist()) for name, numbers in shade.varyings.items()},
            textures=tuple(
                describe_lookup(lookup.sampler, draw.textures[lookup.sampler.unit], numbers[1:])
                for lookup, numbers in lookups
                if numbers[0]
            ),
            color=tuple(shade.color.tolist()),
            state=_tests(draw.state, is_front(coverage.id)),
            samples=tuple(samples),
            lights=lights,
            variables=() if is_built_in else describe_variables(self.probe, coverage, indices),
        )

    def _merge(self, coverage: Coverage, shade: Shaded, draw: int, is_culled: bool) -> list[Sample]:
        """Draw the fragment into the samples. Each test's own result comes from drawing it with the other one off."""
        probe, before, state = self.probe, self.samples, self.probe.resolved.nodes[draw].state
        stopped = "culled" if is_culled else None if probe.is_in_scissor(draw) else "failed_scissor"
        passed = np.zeros(len(before), bool)
        if not stopped:
            self.samples = probe.draw(coverage, before)
            passed = self.samples["id"] == coverage.id
            self.samples["id"][~passed] = before["id"][~passed]
            stopped = "discarded" if shade.discarded else None
        by_stencil = by_depth = passed
        if stencils_of(state) and not stopped:
            by_stencil = probe.draw(coverage, before, depth_test="always")["id"] == coverage.id
            by_depth = probe.draw(coverage, before, **NO_STENCIL)["id"] == coverage.id

        samples = []
        for index in np.flatnonzero(coverage.covered).tolist():
            position = np.add(probe.window_pixel, SAMPLE_POSITIONS[len(before)][index])
            stencil_passed = bool(by_stencil[index]) if stencils_of(state) and not stopped else None
            failure = stopped or ("failed_stencil" if stencil_passed is False else "failed_depth")
            has_depth_test = state.depth_test != "off" and failure == "failed_depth"
            sample = Sample(
                index=index,
                position=tuple(position.tolist()),
                edges=describe_edges(self.binned, coverage.setups, *(position * PIXEL).astype(int).tolist()),
                depth=float(coverage.depths[index]),
                outcome="passed" if passed[index] else failure,
                stencil_passed=stencil_passed,
                depth_passed=bool(by_depth[index]) if has_depth_test else None,
                before=self.stored(before[index]),
                after=self.stored(self.samples[index]),
            )
            samples.append(sample)
        return samples


def _kind(corner_count: int, state: State) -> str:
    if corner_count < 3:
        return "point" if corner_count == 1 else "line"
    return {"fill": "triangle", "line": "edge", "point": "corner"}[state.polygon_mode]


def _tests(state: State, front_facing: bool) -> Tests:
    stencils, blend = stencils_of(state), blend_of(state)
    factors: dict[str, Any] | None = None
    if blend is not None:
        names = ("src", "dst", "equation", "src_alpha", "dst_alpha", "equation_alpha", "constant")
        color, alpha = blend_functions(blend)
        factors = dict(zip(names, (*color, *alpha, blend.constant), strict=True))
    return Tests(
        cull=state.cull,
        depth_test=state.depth_test,
        depth_write=state.depth_write,
        stencil=dataclasses.asdict(stencils[not front_facing]) if stencils else None,
        blend=factors,
        color_mask=state.color_mask,
    )
