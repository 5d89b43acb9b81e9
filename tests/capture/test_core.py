"""What a core context draws is recorded: the driver's picture passes against the scene that was written."""

import ctypes

import numpy as np
import pytest
from gl_programs import (
    COLORS,
    EVERYTHING,
    PLAIN,
    SIZE,
    TEXTURED,
    TRIANGLE,
    attribute,
    buffer,
    cell,
    check_conforms,
    framebuffer,
    noise,
    record,
    texture,
    triangle,
    use_program,
)
from OpenGL import GL as gl
from PIL import Image

import raster
from gl_backend import gl as unchecked

pytestmark = pytest.mark.usefixtures("core")
at = ctypes.c_void_p
UVS = 2 * COLORS[:, :2] - 0.5


def test_every_vertex_format(tmp_path):
    formats = [
        (4, gl.GL_UNSIGNED_BYTE, (COLORS * 255).astype(np.uint8)),
        (gl.GL_BGRA, gl.GL_UNSIGNED_BYTE, (COLORS * 255).astype(np.uint8)),
        (3, gl.GL_SHORT, (COLORS * 60000 - 28000).astype(np.int16)),
        (2, gl.GL_HALF_FLOAT, COLORS.astype(np.float16)),
        (3, gl.GL_DOUBLE, COLORS.astype(np.float64)),
        (4, gl.GL_INT_2_10_10_10_REV, np.array([0x400801FF, 0x0007FE01, 0x5FF00100], np.uint32)),
        (4, gl.GL_UNSIGNED_INT_2_10_10_10_REV, np.array([0xC00803FF, 0x4007FE01, 0xBFF00100], np.uint32)),
    ]

    def draw():
        use_program()
        attribute(0, TRIANGLE)
        gl.glVertexAttrib4f(1, 1, 0.5, 0, 1)
        cell(7)
        gl.glDrawArrays(gl.GL_TRIANGLES, 0, 3)
        gl.glEnableVertexAttribArray(1)
        for number, (size, kind, rows) in enumerate(formats):
            cell(number)
            buffer(np.frombuffer(bytes(8) + rows.tobytes(), np.uint8))
            gl.glVertexAttribPointer(1, size, kind, True, rows.strides[0], at(8))
            gl.glDrawArrays(gl.GL_TRIANGLES, 0, 3)

    scene, _ = check_conforms(record(draw), tmp_path)
    assert len(scene.nodes) == 8


def test_every_way_to_name_vertices(tmp_path):
    def draw():
        use_program()
        rng = np.random.default_rng(1)
        attribute(0, rng.uniform(-1, 1, (60, 3)))
        attribute(1, rng.random((60, 4)))
        kinds = {np.uint8: gl.GL_UNSIGNED_BYTE, np.uint16: gl.GL_UNSIGNED_SHORT, np.uint32: gl.GL_UNSIGNED_INT}
        gl.glEnable(gl.GL_PRIMITIVE_RESTART)
        gl.glPrimitiveRestartIndex(99)
        for number, (dtype, kind) in enumerate(kinds.items()):
            cell(number)
            buffer(np.array([0, 9, 4, 7, 12, 99, 3, 20, 8, 5], dtype), gl.GL_ELEMENT_ARRAY_BUFFER)
            mode = (gl.GL_TRIANGLE_STRIP, gl.GL_TRIANGLE_FAN, gl.GL_TRIANGLES)[number]
            gl.glDrawElementsBaseVertex(mode, 9, kind, at(np.dtype(dtype).itemsize), 10 * number)
        cell(3)
        gl.glDrawRangeElements(gl.GL_LINE_LOOP, 0, 20, 5, gl.GL_UNSIGNED_INT, None)
        cell(4)
        gl.glMultiDrawArrays(gl.GL_TRIANGLES, np.array([3, 30], np.int32), np.array([4, 6], np.int32), 2)
        cell(5)
        gl.glMultiDrawElements(gl.GL_TRIANGLES, np.array([3, 3], np.int32), gl.GL_UNSIGNED_INT, (at * 2)(0, 24), 2)
        cell(6)
        gl.glDrawArrays(gl.GL_TRIANGLES, 1, 59)
        cell(7)
        gl.glDrawArrays(gl.GL_POINTS, 5, 50)
        gl.glDrawArrays(gl.GL_TRIANGLES, 0, 2)

    check_conforms(record(draw), tmp_path)
    assert list((tmp_path / "meshes").iterdir())


@pytest.mark.parametrize(("count", "nodes"), [(5, 5), (300, 1)])
def test_instances_with_a_matrix_each_and_names_that_a_mesh_has_too(tmp_path, count, nodes):
    vertex = """#version 330
        layout(location = 0) in vec3 uv;
        layout(location = 1) in vec3 color;
        layout(location = 2) in vec2 position;
        layout(location = 3) in mat2 turn;
        out vec4 value;
        void main() { gl_Position = vec4(turn * uv.xy + position, uv.z, 1.0); value = vec4(color, 1.0); }"""

    def draw():
        use_program(vertex)
        rng = np.random.default_rng(2)
        attribute(0, TRIANGLE)
        for location, width, low in [(1, 3, 0), (2, 2, -0.7), (3, 2, -0.7), (4, 2, -0.7)]:
            attribute(location, rng.uniform(low, 0.7, (count, width)))
            gl.glVertexAttribDivisor(location, 2 if location == 1 else 1)
        gl.glDrawArraysInstanced(gl.GL_TRIANGLES, 0, 3, count)

    scene, _ = check_conforms(record(draw), tmp_path)
    assert len(scene.nodes) == nodes


def test_every_kind_of_uniform_and_the_ids(tmp_path):
    vertex = """#version 330
        layout(location = 0) in vec4 place;
        layout(location = 1) in ivec2 steps;
        struct Lamp { vec3 color; bool on; };
        uniform Lamp lamps[2];
        uniform mat2x3 shear[2];
        uniform uint count;
        layout(std140, row_major) uniform Block { float weights[2]; mat2 turn; } block;
        out vec4 value;
        void main() {
            gl_Position = vec4(block.turn * place.xy + 0.3 * gl_InstanceID, 0.0, 1.0);
            vec3 sum = (lamps[1].on ? lamps[1].color : lamps[0].color) + shear[1] * vec2(steps);
            value = vec4(sum * block.weights[1], float(gl_VertexID) / float(count));
        }"""

    def draw():
        program = use_program(vertex)
        attribute(0, np.vstack([TRIANGLE] * 2))
        buffer(np.array([[0, 0]] * 3 + [[1, 0], [0, 2], [-1, 1]], np.int16))
        gl.glVertexAttribIPointer(1, 2, gl.GL_SHORT, 0, None)
        gl.glEnableVertexAttribArray(1)
        gl.glUniform3f(gl.glGetUniformLocation(program, "lamps[1].color"), 0.5, 0.2, 0.4)
        gl.glUniform1i(gl.glGetUniformLocation(program, "lamps[1].on"), 1)
        gl.glUniform1ui(gl.glGetUniformLocation(program, "count"), 6)
        gl.glUniformMatrix2x3fv(gl.glGetUniformLocation(program, "shear[1]"), 1, False, [0.4, 0, 0.1, 0, 0.3, 0.2])
        values = np.zeros((20, 4), np.float32)
        values[16:, :2] = [[9, 9], [0.9, 9], [0.7, 0.2], [-0.1, 0.6]]
        gl.glBindBufferRange(gl.GL_UNIFORM_BUFFER, 0, buffer(values), 256, 64)
        gl.glDrawArraysInstanced(gl.GL_TRIANGLES, 3, 3, 2)

    check_conforms(record(draw), tmp_path)


def test_state_and_clears_within_the_frame(tmp_path):
    def draw():
        use_program()
        gl.glEnable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_STENCIL_TEST)
        gl.glStencilFunc(gl.GL_ALWAYS, 5, 255)
        gl.glStencilOpSeparate(gl.GL_FRONT, gl.GL_KEEP, gl.GL_KEEP, gl.GL_REPLACE)
        triangle()
        gl.glEnable(gl.GL_SCISSOR_TEST)
        gl.glScissor(10, 5, 40, 30)
        gl.glClearColor(0.9, 0.8, 0.1, 0.5)
        gl.glClearDepth(0.3)
        gl.glClear(EVERYTHING)
        gl.glScissor(5, 8, 80, 50)
        gl.glStencilFunc(gl.GL_NOTEQUAL, 5, 7)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFuncSeparate(gl.GL_SRC_ALPHA, gl.GL_CONSTANT_COLOR, gl.GL_ONE, gl.GL_DST_ALPHA)
        gl.glBlendColor(0.5, 0.2, 0.9, 1)
        gl.glColorMask(True, False, True, True)
        triangle(-TRIANGLE)
        gl.glDisable(gl.GL_STENCIL_TEST)
        gl.glClearBufferfv(gl.GL_DEPTH, 0, np.array([0.5], np.float32))
        gl.glBlendEquation(gl.GL_MAX)
        gl.glDepthFunc(gl.GL_GEQUAL)
        gl.glEnable(gl.GL_CULL_FACE)
        gl.glFrontFace(gl.GL_CW)
        triangle(np.vstack([TRIANGLE[:, [1, 0, 2]], 0.9 * TRIANGLE]), np.vstack([COLORS] * 2))
        gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_LINE)
        triangle(TRIANGLE[::-1] * 0.7)

    check_conforms(record(draw), tmp_path)


def test_the_drivers_own_mip_levels_samplers_and_formats(tmp_path):
    def draw():
        use_program(fragment=TEXTURED)
        texture(pixels=noise(64), min_filter=gl.GL_LINEAR_MIPMAP_LINEAR, max_level=3, base_level=1)
        for level in (1, 2, 3):  # No filter would make these of each other.
            pixels = np.broadcast_to(noise(1, level), (64 >> level, 64 >> level, 4)).copy()
            gl.glTexImage2D(gl.GL_TEXTURE_2D, level, gl.GL_RGBA8, *pixels.shape[:2], 0, gl.GL_RGBA, 0x1401, pixels)
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, 3)
        textures = [
            lambda: None,
            lambda: texture(gl.GL_RG8, noise(), swizzle_b=gl.GL_RED, swizzle_r=gl.GL_ONE),
            lambda: texture(gl.GL_RGBA16F, noise()),
            lambda: texture(gl.GL_SRGB8_ALPHA8, noise()),
            lambda: texture(pixels=noise(), min_filter=gl.GL_LINEAR_MIPMAP_LINEAR),
            lambda: texture(pixels=noise()),
            lambda: gl.glTexSubImage2D(gl.GL_TEXTURE_2D, 0, 0, 0, 4, 4, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, noise(4, 1)),
        ]
        for number, bind in enumerate(textures):
            cell(number)
            bind()
            triangle(colors=UVS)
        cell(7)
        gl.glBindSampler(0, sampler := gl.glGenSamplers(1))
        gl.glSamplerParameteri(sampler, gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR)
        gl.glSamplerParameteri(sampler, gl.GL_TEXTURE_WRAP_S, gl.GL_MIRRORED_REPEAT)
        triangle(colors=UVS)
        assert gl.glGetInteger(gl.GL_PACK_ROW_LENGTH) == 3

    recording = record(draw)
    check_conforms(recording, tmp_path)
    assert ["draw 4 " in note and "lacks its image or mip levels" in note for note in recording.notes] == [True]


def test_a_cube_map(tmp_path):
    def draw():
        use_program(fragment=TEXTURED.replace("2D", "Cube").replace(".xy", ".xyz - 0.4"))
        gl.glEnable(gl.GL_TEXTURE_CUBE_MAP_SEAMLESS)
        gl.glBindTexture(gl.GL_TEXTURE_CUBE_MAP, gl.glGenTextures(1))
        gl.glTexParameteri(gl.GL_TEXTURE_CUBE_MAP, gl.GL_TEXTURE_MIN_FILTER, gl.GL_LINEAR)
        for face in range(6):
            target = gl.GL_TEXTURE_CUBE_MAP_POSITIVE_X + face
            gl.glTexImage2D(target, 0, gl.GL_RGBA8, 4, 4, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, noise(4, face))
        triangle()

    check_conforms(record(draw), tmp_path)


def test_passes_of_colour_and_depth_are_judged_one_by_one(tmp_path):
    def draw():
        screen = gl.glGetInteger(gl.GL_FRAMEBUFFER_BINDING)
        images = texture(), texture(gl.GL_DEPTH_COMPONENT24, layout=gl.GL_DEPTH_COMPONENT)
        framebuffer(None, None)
        for attachment, image in zip((gl.GL_COLOR_ATTACHMENT0, gl.GL_DEPTH_ATTACHMENT), images, strict=True):
            gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, attachment, gl.GL_TEXTURE_2D, image, 0)
        gl.glClearColor(0.5, 0, 0.5, 0)
        gl.glClear(EVERYTHING)
        gl.glEnable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
        use_program()
        triangle()
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, screen)
        use_program(fragment=TEXTURED)
        for number, image in enumerate(images):
            cell(number, 2, 1)
            gl.glBindTexture(gl.GL_TEXTURE_2D, image)
            triangle(colors=UVS)

    scene, result = check_conforms(record(draw), tmp_path)
    assert [node.material.uniforms["image"].output for node in scene.nodes] == ["color", "depth"]
    assert len(result.passes) == 1
    assert raster.compare_images(raster.render(scene).color, tmp_path / "observed.png", threshold=4, outliers=0.01).ok

    pixels = np.array(Image.open(path := tmp_path / "passes/pass-0-color.png"))
    pixels[0, 0, 1] = 60
    Image.fromarray(pixels).save(path)
    result = raster.compare(raster.load(tmp_path / "scene.toml"), image=tmp_path / "observed.png")
    assert (result.ok, result.passes[0].counts["unexplained"]) == (False, 1)


def test_a_multisampled_target_that_is_blitted_and_drawn_over(tmp_path):
    def draw():
        screen = gl.glGetInteger(gl.GL_FRAMEBUFFER_BINDING)
        use_program()
        framebuffer(samples=4)
        triangle()
        resolved = gl.glGetInteger(gl.GL_FRAMEBUFFER_BINDING), framebuffer()
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, resolved[0])
        gl.glBlitFramebuffer(0, 0, *SIZE, 0, 0, *SIZE, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        triangle(TRIANGLE * -0.4)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, resolved[1])
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, screen)
        gl.glBlitFramebuffer(10, 5, 80, 60, 90, 2, 4, 50, gl.GL_COLOR_BUFFER_BIT, gl.GL_LINEAR)

    _, result = check_conforms(record(draw), tmp_path)
    assert len(result.passes) == 2


@pytest.mark.parametrize("storage", [gl.GL_RGB8, gl.GL_SRGB8_ALPHA8], ids=["rgb", "srgb"])
def test_other_colour_formats_with_a_16_bit_depth_buffer(tmp_path, storage):
    def draw():
        gl.glEnable(gl.GL_FRAMEBUFFER_SRGB)
        framebuffer(storage, gl.GL_DEPTH_COMPONENT16)
        use_program()
        gl.glEnable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_DST_ALPHA)
        triangle()
        triangle(TRIANGLE - (0, 0, 1e-5), COLORS[::-1])

    check_conforms(record(draw), tmp_path)


def test_what_was_drawn_before_the_capture_is_kept_as_an_image(tmp_path):
    use_program(detach=False)
    triangle()
    scene, _ = check_conforms(record(lambda: triangle(-TRIANGLE)), tmp_path)
    assert scene.nodes[0].name == "what was there before"


def test_the_program_sees_its_own_errors_and_a_refused_draw_is_noted(tmp_path):
    def draw():
        use_program(PLAIN)
        triangle()
        gl.glBindVertexArray(0)
        unchecked.glDrawArrays(gl.GL_TRIANGLES, 0, 3)
        unchecked.glFlush()
        assert unchecked.glGetError() == gl.GL_INVALID_OPERATION

    recording = record(draw)
    assert len(check_conforms(recording, tmp_path)[0].nodes) == 1
    assert recording.notes[0].startswith("draw 1 (glDrawArrays at test_core.py:")
    assert "GL_INVALID_OPERATION" in recording.notes[0]
