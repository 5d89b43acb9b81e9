"""A draw's `State` as OpenGL calls."""

import math
from collections.abc import Iterator

from gl_backend import gl
from gl_backend.commands import Command, Setting
from gl_backend.driver import Driver
from raster.scene.state import Blend, State, blend_functions, blend_of, stencils_of, window_rectangle

CULLED_FACES = {"back": "back", "front": "front", "both": "front_and_back"}


def rasterized_as(state: State, corners: int) -> str:
    """Whether primitives with this many corners end as "point", "line" or "fill"."""
    return ("point", "line", state.polygon_mode)[corners - 1]


def in_pixels(size: float, samples: int) -> float:
    """A point's size or a line's width, which is a whole number unless there is multisampling."""
    return size if samples > 1 else math.floor(size + 0.5)


def scissor_box(state: State, size: tuple[int, int]) -> tuple[int, int, int, int] | None:
    """Where a draw may leave pixels, or None for anywhere. Large points and wide lines reach out of the viewport."""
    rectangles = [window_rectangle(rectangle, size) for rectangle in (state.viewport, state.scissor, None)]
    left, bottom = (max(rectangle[axis] for rectangle in rectangles) for axis in (0, 1))
    right, top = (min(rectangle[axis] + rectangle[axis + 2] for rectangle in rectangles) for axis in (0, 1))
    box = (left, bottom, max(right - left, 0), max(top - bottom, 0))
    return None if box == (0, 0, *size) else box


def rasterizer_settings(
    state: State, corners: int, expanded: bool, size: tuple[int, int], samples: int, driver: Driver
) -> Iterator[tuple[str, Setting]]:
    """With `expanded`, a geometry shader has made triangles of the lines or points, and has clipped and offset them."""
    viewport = window_rectangle(state.viewport, size)
    driver.require("a viewport's side", max(viewport[2:]), driver.max_image_side)
    yield "viewport", ((gl.glViewport, *viewport),)
    box = scissor_box(state, size)
    yield "scissor", _switch(gl.GL_SCISSOR_TEST, *([(gl.glScissor, *box)] if box else []))

    is_polygon = corners == 3
    culled = CULLED_FACES.get(state.cull) if is_polygon else None
    yield "cull", _switch(gl.GL_CULL_FACE, *([(gl.glCullFace, gl.constant(culled))] if culled else []))
    yield "front face", ((gl.glFrontFace, gl.constant(state.front_face if is_polygon else "ccw")),)
    yield "provoking vertex", ((gl.glProvokingVertex, gl.constant(f"{state.provoking_vertex}_vertex_convention")),)

    native_polygon = is_polygon and not expanded
    mode = state.polygon_mode if native_polygon else "fill"
    yield "polygon mode", ((gl.glPolygonMode, gl.GL_FRONT_AND_BACK, gl.constant(mode)),)
    yield "polygon offset", _polygon_offset(state.polygon_offset if native_polygon else (0.0, 0.0))
    yield "depth clamp", ((gl.glEnable if expanded else gl.glDisable, gl.GL_DEPTH_CLAMP),)
    if rasterized_as(state, corners) == "point":
        point_size = in_pixels(state.point_size, samples)
        driver.require("a point size", math.ceil(point_size), driver.max_point_size)
        yield "point size", ((gl.glPointSize, point_size),)


def per_fragment_tests(state: State, corners: int) -> Iterator[tuple[str, Setting]]:
    """The stencil and the depth test."""
    yield "stencil", _switch(gl.GL_STENCIL_TEST, *_stencil(state, corners))
    depth = [] if state.depth_test == "off" else [(gl.glDepthFunc, gl.constant(state.depth_test))]
    yield "depth test", _switch(gl.GL_DEPTH_TEST, *depth)
    yield "depth mask", ((gl.glDepthMask, state.depth_write),)


def merge_settings(state: State, driver: Driver) -> Iterator[tuple[str, Setting]]:
    """Blending and the colour mask."""
    blend = blend_of(state)
    yield "blend", _switch(gl.GL_BLEND, *(_blend(blend, driver) if blend else ()))
    yield "color mask", ((gl.glColorMask, *state.color_mask),)


def reset() -> None:
    """Undo whatever a draw may have set that would hinder clearing or copying a whole image."""
    for capability in ("blend", "cull_face", "depth_test", "dither", "scissor_test", "stencil_test"):
        gl.glDisable(gl.constant(capability))
    gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_FILL)
    gl.glColorMask(True, True, True, True)
    gl.glDepthMask(True)
    gl.glStencilMask(0xFF)


def _switch(capability: int, *details: Command) -> Setting:
    """Enable the capability and make the calls in `details`, or disable it if there are none."""
    return ((gl.glEnable if details else gl.glDisable, capability), *details)


def _polygon_offset(offset: tuple[float, ...]) -> Setting:
    switch = gl.glEnable if any(offset) else gl.glDisable
    modes = (gl.GL_POLYGON_OFFSET_FILL, gl.GL_POLYGON_OFFSET_LINE, gl.GL_POLYGON_OFFSET_POINT)
    return (*((switch, mode) for mode in modes), (gl.glPolygonOffset, *offset))


def _stencil(state: State, corners: int) -> Iterator[Command]:
    """Lines and points face front. softpipe may take them for back faces, so both sides get the same state."""
    if not (stencils := stencils_of(state)):
        return
    front, back = stencils
    for face, stencil in ((gl.GL_FRONT, front), (gl.GL_BACK, back if corners == 3 else front)):
        operations = (stencil.on_fail, stencil.on_depth_fail, stencil.on_pass)
        yield gl.glStencilFuncSeparate, face, gl.constant(stencil.test), stencil.ref, stencil.read_mask
        yield gl.glStencilOpSeparate, face, *map(gl.constant, operations)
        yield gl.glStencilMaskSeparate, face, stencil.write_mask


def _blend(blend: Blend, driver: Driver) -> Iterator[Command]:
    color, alpha = blend_functions(blend)
    yield gl.glBlendFuncSeparate, *map(gl.constant, (*color[:2], *alpha[:2]))
    equations = (name if name in ("min", "max") else f"func_{name}" for name in (color[2], alpha[2]))
    yield gl.glBlendEquationSeparate, *map(gl.constant, equations)
    yield gl.glBlendColor, *blend.constant
    if driver.renderer.startswith("zink") and any("constant" in name for name in (*color, *alpha)):
        yield (gl.glFlush,)  # Within one batch of commands, zink misses a change of the constant alone.
