"""What a scene cannot hold is named with its draw call, and no verdict is given."""

import numpy as np
import pytest
from gl_programs import SIZE, TEXTURED, attribute, framebuffer, noise, record, texture, triangle, use_program
from OpenGL import GL as gl

import raster
from raster.capture.writing import write_folder
from raster.cli.app import run

GEOMETRY = """#version 330
layout(triangles) in;
layout(points, max_vertices = 1) out;
out vec4 value;
void main() { gl_Position = gl_in[0].gl_Position; value = vec4(1.0); EmitVertex(); }
"""
DEPTH = "#version 330\nout vec4 result;\nvoid main() { result = vec4(1.0); gl_FragDepth = 0.5; }"


def two_targets():
    gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT1, gl.GL_TEXTURE_2D, texture(), 0)
    gl.glDrawBuffers(2, [gl.GL_COLOR_ATTACHMENT0, gl.GL_COLOR_ATTACHMENT1])


def textured(**parameters):
    use_program(fragment=TEXTURED)
    texture(pixels=noise(), **parameters)


def float_pass():
    screen, image = gl.glGetInteger(gl.GL_FRAMEBUFFER_BINDING), texture(gl.GL_RGBA16F)
    framebuffer(None, None)
    gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, image, 0)
    triangle()
    gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, screen)
    use_program(fragment=TEXTURED)


def short_buffer():
    attribute(0, np.zeros((3, 3)))
    gl.glDrawArrays(gl.GL_TRIANGLES, 0, 6)


CASES = {
    "a geometry shader": lambda: use_program(geometry=GEOMETRY),
    "several colour targets": two_targets,
    "a float target": float_pass,
    "a target with 10 bits in a channel": lambda: framebuffer(gl.GL_RGB10_A2),
    "GL_COLOR_LOGIC_OP": lambda: gl.glEnable(gl.GL_COLOR_LOGIC_OP),
    "GL_POLYGON_STIPPLE": lambda: gl.glEnable(gl.GL_POLYGON_STIPPLE),
    "GL_CLIP_DISTANCE1": lambda: gl.glEnable(gl.GL_CLIP_PLANE1),
    "glDepthRange": lambda: gl.glDepthRange(0.2, 1),
    "different polygon modes": lambda: gl.glPolygonMode(gl.GL_BACK, gl.GL_LINE),
    "glDrawPixels": lambda: gl.glDrawPixels(8, 8, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, noise()),
    "a texture's border colour": lambda: textured(wrap_s=gl.GL_CLAMP_TO_BORDER),
    "a texture's LOD bias": lambda: textured(lod_bias=1),
    "GL_SAMPLER_3D": lambda: use_program(fragment=TEXTURED.replace("2D", "3D").replace(".xy", ".xyz")),
    "gl_FragDepth": lambda: use_program(fragment=DEPTH),
    "a read up to byte 72 of buffer": short_buffer,
}


@pytest.mark.parametrize("what", CASES)
def test_it_is_named_with_its_draw_call(compatibility, what):
    (sentence,) = record(lambda: (use_program(), CASES[what](), triangle())).scene.incomplete
    assert sentence.startswith("draw 0 (glDraw")
    assert what in sentence


def test_what_happened_before_the_capture_and_cannot_be_read_is_named(compatibility):
    use_program()
    gl.glEnable(gl.GL_DEPTH_TEST)
    triangle()
    gl.glNewList(1, gl.GL_COMPILE)
    gl.glRectf(0, 0, 1, 1)
    gl.glEndList()
    sentences = record(lambda: (triangle(), gl.glCallList(1), use_program(), triangle())).scene.incomplete
    for sentence, what in zip(sentences, ["detached", "display list", "depth buffer"], strict=True):
        assert what in sentence


def test_a_clear_of_everything_leaves_nothing_missing(compatibility):
    def draw():
        use_program(geometry=GEOMETRY)
        triangle()
        gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
        use_program()
        triangle()

    scene = record(draw).scene
    assert (scene.incomplete, len(scene.nodes), scene.size) == ((), 1, SIZE)


def test_no_verdict_is_given(core, tmp_path, capsys):
    path = write_folder(record(lambda: (use_program(geometry=GEOMETRY), triangle())), tmp_path, "a test")
    assert run(["compare", str(path), "--image", str(tmp_path / "observed.png")]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert "error: the capture is incomplete: draw 0 (glDrawArrays at gl_programs.py:" in output.err

    with pytest.warns(raster.RasterWarning, match="incomplete.*a geometry shader"):
        scene = raster.load(path, size=SIZE, samples=1)
    with pytest.raises(raster.RasterError, match="No verdict"):
        raster.compare(scene, image=tmp_path / "observed.png")
