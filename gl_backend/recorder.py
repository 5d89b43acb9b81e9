"""A plan's draws as a list of OpenGL calls, with their meshes, textures and programs in the driver's hands."""

from collections.abc import Iterator

import numpy as np

from gl_backend import gl, state
from gl_backend.buffers import Attributes, Meshes, fill
from gl_backend.commands import CommandList, Setting
from gl_backend.driver import Driver
from gl_backend.objects import Name, create
from gl_backend.programs import SHADER_BLOCK, SURFACE_ATTRIBUTES, SURFACE_BLOCK, Variant, drawing_program
from gl_backend.target import Layout
from gl_backend.textures import Textures
from raster.scene.mesh import MODES
from raster.scene.state import State, stencils_of, window_rectangle
from raster.shading.plan import UNIFORM_ALIGNMENT, Draw, Plan

WORD = 4  # bytes
# The block `SurfaceUniforms` of glsl/shared.glsl. By std140's rules, each column of a mat3 has room for four numbers.
SURFACE_UNIFORMS = np.dtype(
    {
        "names": ["normal_matrix", "depth_row", "to_sample", "object"],
        "formats": [(np.float32, (3, 4)), (np.float32, 4), (np.float32, 2), np.int32],
        "itemsize": UNIFORM_ALIGNMENT * WORD,
    }
)


class Recorder:
    """What changes from frame to frame lies in two uniform buffers, so a list holds while the draws stay the same."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._meshes = Meshes()
        self._textures = Textures(driver)
        self._uniforms = create("Buffer")
        self._surface_uniforms = create("Buffer")

    def upload_uniforms(self, plan: Plan) -> None:
        fill(self._uniforms, plan.uniforms, gl.GL_STREAM_DRAW)

    def upload_surface_uniforms(self, plan: Plan, to_sample: tuple[float, float]) -> None:
        blocks = np.zeros(len(plan.draws), SURFACE_UNIFORMS)
        blocks["normal_matrix"][..., :3] = plan.normal_matrices().swapaxes(1, 2)
        blocks["depth_row"] = plan.depth_row
        blocks["to_sample"] = to_sample
        blocks["object"] = np.arange(len(blocks))
        fill(self._surface_uniforms, blocks, gl.GL_STREAM_DRAW)

    def record(self, draws: tuple[Draw, ...], layout: Layout, surface: bool) -> CommandList:
        """The calls of the colour pass, or of the surface pass."""
        commands = CommandList()
        previous = None
        for number, draw in enumerate(draws):
            setup = (draw.mesh, draw.state, draw.program, draw.textures)
            if setup != previous:
                previous = setup
                variant = _variant(draw, layout.samples, surface, self._driver)
                geometry = self._meshes.geometry(draw.mesh, _unrolled(draw, variant))
                vertex_array = geometry.vertex_array(draw.mesh, self._attributes(draw, surface))
                commands.set([("vertices", ((gl.glBindVertexArray, vertex_array),)), ("restart", geometry.restart)])
                commands.set(self._shader_settings(draw, variant, layout))
                commands.set(self._fixed_settings(draw, variant, layout))
            if words := draw.program.uniform_words:
                size = -(-words // 4) * 4 * WORD
                commands.add(_bind_block(SHADER_BLOCK, self._uniforms, draw.uniform_offset * WORD, size))
            if surface:
                size = SURFACE_UNIFORMS.itemsize
                commands.add(_bind_block(SURFACE_BLOCK, self._surface_uniforms, number * size, size))
            commands.add(geometry.draw)
        return commands

    def _attributes(self, draw: Draw, surface: bool) -> Attributes:
        names = (
            *(attribute.name for attribute in draw.program.attributes),
            *(SURFACE_ATTRIBUTES.values() if surface else ()),
        )
        self._driver.require("a number of vertex attributes", len(names), self._driver.max_attributes)
        return names

    def _shader_settings(self, draw: Draw, variant: Variant, layout: Layout) -> Iterator[tuple[str, Setting]]:
        program = drawing_program(draw.program, variant)
        uniforms = _line_uniforms(program, draw, variant, layout) if variant.expanded else ()
        yield "program", ((gl.glUseProgram, program), *uniforms)
        for sampler, texture in zip(draw.program.samplers, draw.textures, strict=True):
            bind = (gl.glBindTexture, gl.GL_TEXTURE_2D, self._textures.name(texture, sampler.format))
            yield f"texture {sampler.unit}", ((gl.glActiveTexture, gl.GL_TEXTURE0 + sampler.unit), bind)

    def _fixed_settings(self, draw: Draw, variant: Variant, layout: Layout) -> Iterator[tuple[str, Setting]]:
        yield from state.rasterizer_settings(
            draw.state, variant.corners, variant.expanded, layout.size, layout.samples, self._driver
        )
        yield from state.per_fragment_tests(draw.state, variant.corners)
        if not variant.surface:
            yield from state.merge_settings(draw.state)


def _variant(draw: Draw, samples: int, surface: bool, driver: Driver) -> Variant:
    corners = MODES[draw.mesh.mode]
    shape = state.rasterized_as(draw.state, corners)
    is_wide = shape == "line" and state.in_pixels(draw.state.line_width, samples) > 1
    expanded = is_wide or (corners == 3 and shape != "fill" and _loses_facing(draw.state, driver))
    return Variant(corners, surface, expanded, shape == "point", multisampled=samples > 1 and (expanded or surface))


def _loses_facing(draw_state: State, driver: Driver) -> bool:
    """Whether the driver's own polygon modes would treat a triangle's edges or corners as facing the wrong way.

    All of Mesa's software drivers give them the front's stencil state, and softpipe an arbitrary gl_FrontFacing.
    """
    front, back = stencils_of(draw_state) or (None, None)
    return front != back or driver.renderer == "softpipe"


def _unrolled(draw: Draw, variant: Variant) -> str | None:
    """A shader that tells corners apart needs them in a known order, which drivers do not keep for strips and fans."""
    if draw.mesh.mode in ("triangle_strip", "triangle_fan"):
        return draw.state.provoking_vertex if variant.surface or variant.expanded else None
    return "last" if variant.surface else None


def _bind_block(binding: int, buffer: Name, offset: int, size: int) -> tuple[object, ...]:
    return gl.glBindBufferRange, gl.GL_UNIFORM_BUFFER, binding, buffer, offset, size


def _line_uniforms(program: Name, draw: Draw, variant: Variant, layout: Layout) -> Setting:
    def location(name: str) -> int:
        return int(gl.glGetUniformLocation(program, f"line_{name}".encode()))

    width = draw.state.point_size if variant.as_points else draw.state.line_width
    return (
        (gl.glUniform4f, location("viewport"), *window_rectangle(draw.state.viewport, layout.size)),
        (gl.glUniform1f, location("width"), state.in_pixels(width, layout.samples)),
        (gl.glUniform2f, location("polygon_offset"), *draw.state.polygon_offset),
        (gl.glUniform1i, location("first_provokes"), draw.state.provoking_vertex == "first"),
    )
