"""Records a plan's draws as OpenGL calls, and uploads the meshes, textures and programs that they use."""

import functools
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from gl_backend import gl, state
from gl_backend.buffers import Attributes, Geometry, fill
from gl_backend.commands import Command, CommandList, Setting
from gl_backend.draw_calls import DrawCalls
from gl_backend.driver import Driver
from gl_backend.objects import Name, create
from gl_backend.programs import SHADER_BLOCK, SURFACE_ATTRIBUTES, SURFACE_BLOCK, Variant, drawing_program
from gl_backend.shader_limits import check_limits, fits_geometry_output
from gl_backend.target import Layout
from gl_backend.textures import target_of, upload_texture
from raster.compiler.std140 import UNIFORM_ALIGNMENT
from raster.planning.plan import Draw, Plan
from raster.scene.mesh import MODES, Mesh
from raster.scene.state import State, stencils_of, window_rectangle
from raster.scene.texture import Texture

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
    """Per-frame values are in two uniform buffers, so a recorded list stays valid until the draws change."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        # The uploaded forms of each mesh and texture, which are freed when it is.
        self._meshes: WeakKeyDictionary[Mesh, dict[tuple[str | None, int], Geometry]] = WeakKeyDictionary()
        self._textures: WeakKeyDictionary[Texture, dict[str, Name]] = WeakKeyDictionary()
        self._calls = DrawCalls()
        self._uniforms = create("Buffer")
        self._surface_uniforms = create("Buffer")

    def upload_uniforms(self, plan: Plan) -> None:
        self._calls.words = plan.uniforms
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
                variant = _variant(draw, layout, surface, self._driver)
                check_limits(draw.program, variant, self._driver)
                forms = self._meshes.setdefault(draw.mesh, {})
                form = _unrolled(draw, variant), 3 if variant.line_by_line else 1
                geometry = forms[form] = forms.get(form) or Geometry(draw.mesh, *form)
                vertex_array = geometry.vertex_array(draw.mesh, self._attributes(draw, variant))
                commands.set([("vertices", ((gl.glBindVertexArray, vertex_array),)), ("restart", geometry.restart)])
                commands.set(self._shader_settings(draw, variant, layout))
                commands.set(self._fixed_settings(draw, variant, layout))
            if words := draw.program.uniform_words:
                commands.add(_bind_block(SHADER_BLOCK, self._uniforms, draw.uniform_offset * WORD, words * WORD))
            if surface:
                size = SURFACE_UNIFORMS.itemsize
                commands.add(_bind_block(SURFACE_BLOCK, self._surface_uniforms, number * size, size))
            for command in self._calls.commands(draw, variant, geometry.draw):
                commands.add(command)
        return commands

    def _attributes(self, draw: Draw, variant: Variant) -> Attributes:
        names = (
            *(attribute.name for attribute in draw.program.attributes),
            *(SURFACE_ATTRIBUTES.values() if variant.surface or variant.line_by_line else ()),
        )
        self._driver.require("a number of vertex attributes", len(names), self._driver.max_attributes)
        return names

    def _shader_settings(self, draw: Draw, variant: Variant, layout: Layout) -> Iterator[tuple[str, Setting]]:
        program = drawing_program(draw.program, variant)
        yield "program", ((gl.glUseProgram, program), *_state_uniforms(program, draw.state, variant, layout))
        for sampler, texture in zip(draw.program.samplers, draw.textures, strict=True):
            if sampler.format not in (forms := self._textures.setdefault(texture, {})):
                forms[sampler.format] = upload_texture(texture, sampler, self._driver)
            bind = (gl.glBindTexture, target_of(sampler), forms[sampler.format])
            yield f"texture {sampler.unit}", ((gl.glActiveTexture, gl.GL_TEXTURE0 + sampler.unit), bind)

    def _fixed_settings(self, draw: Draw, variant: Variant, layout: Layout) -> Iterator[tuple[str, Setting]]:
        yield from state.rasterizer_settings(
            draw.state, variant.corners, variant.expanded, layout.size, layout.samples, self._driver
        )
        yield from state.per_fragment_tests(draw.state, variant.corners)
        if not variant.surface:
            yield from state.merge_settings(draw.state, self._driver)


def _variant(draw: Draw, layout: Layout, surface: bool, driver: Driver) -> Variant:
    corners, multisampled = MODES[draw.mesh.mode], layout.samples > 1
    shape = state.rasterized_as(draw.state, corners)
    # With multisampling, llvmpipe's lines take their values from half a pixel away, and its scissor leaks.
    is_faulty = multisampled and driver.has_llvmpipes_rasterizer
    is_own_line = shape == "line" and (is_faulty or state.in_pixels(draw.state.line_width, layout.samples) != 1)
    expanded = is_own_line or (corners == 3 and shape != "fill" and _loses_facing(draw.state, driver))
    variant = Variant(
        corners,
        surface,
        expanded,
        as_points=shape == "point",
        scissored=is_faulty and state.scissor_box(draw.state, layout.size) is not None,
        multisampled=multisampled and (expanded or surface),
    )
    return variant._replace(line_by_line=corners == 3 and not fits_geometry_output(draw.program, variant, driver))


def notes_on(draws: tuple[Draw, ...], layout: Layout, driver: Driver) -> tuple[str, ...]:
    """What a test of the driver should know: which lines and points its own rasterizer never saw."""
    kinds = {(draw.mesh.mode, draw.state): draw for draw in draws}.values()
    variants = {_variant(draw, layout, False, driver) for draw in kinds}
    shapes = sorted({"points" if variant.as_points else "lines" for variant in variants if variant.expanded})
    return tuple(f"{shape} came from our geometry shader, not from the driver's rasterizer" for shape in shapes)


def _loses_facing(draw_state: State, driver: Driver) -> bool:
    """Whether the driver's own polygon modes would treat a triangle's edges or corners as facing the wrong way.

    All of Mesa's software drivers give them the front's stencil state, and softpipe an arbitrary gl_FrontFacing.
    """
    front, back = stencils_of(draw_state) or (None, None)
    return driver.renderer == "softpipe" or (front != back and driver.has_llvmpipes_rasterizer)


def _unrolled(draw: Draw, variant: Variant) -> str | None:
    """A shader that tells corners apart needs them in a known order, which drivers do not keep for strips and fans."""
    if draw.mesh.mode in ("triangle_strip", "triangle_fan"):
        return draw.state.provoking_vertex if variant.surface or variant.expanded else None
    return "last" if variant.surface or variant.line_by_line else None


def _bind_block(binding: int, buffer: Name, offset: int, size: int) -> Command:
    return gl.glBindBufferRange, gl.GL_UNIFORM_BUFFER, binding, buffer, offset, size


def _state_uniforms(program: Name, draw_state: State, variant: Variant, layout: Layout) -> Iterator[Command]:
    """The state that the shaders need where they do the work of a fixed stage."""
    location = functools.partial(gl.glGetUniformLocation, program)
    if variant.scissored and (box := state.scissor_box(draw_state, layout.size)):
        yield gl.glUniform2f, location(b"out_scissor_corner"), *box[:2]
    if variant.expanded:
        width = draw_state.point_size if variant.as_points else draw_state.line_width
        yield gl.glUniform4f, location(b"line_viewport"), *window_rectangle(draw_state.viewport, layout.size)
        yield gl.glUniform1f, location(b"line_width"), state.in_pixels(width, layout.samples)
        yield gl.glUniform2f, location(b"line_polygon_offset"), *draw_state.polygon_offset
        yield gl.glUniform1i, location(b"line_first_provokes"), draw_state.provoking_vertex == "first"
