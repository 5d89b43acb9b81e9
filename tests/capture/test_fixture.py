"""The fixture `assert_drawing_conforms`."""

import re

import pytest
from gl_programs import triangle, use_program
from OpenGL import GL as gl

import raster

pytestmark = pytest.mark.usefixtures("core")


def test_a_block_that_conforms_passes_and_so_does_the_next(assert_drawing_conforms):
    use_program(detach=False)
    for _ in range(2):
        with assert_drawing_conforms():
            gl.glClear(gl.GL_COLOR_BUFFER_BIT)
            triangle()


def test_a_picture_that_differs_fails_and_names_its_capture(assert_drawing_conforms, request, tmp_path, monkeypatch):
    from gl_backend.capture import targets

    read_pixels = targets.read_pixels
    monkeypatch.setattr(targets, "read_pixels", lambda *arguments: read_pixels(*arguments)[::-1])
    monkeypatch.setattr(request.config.option, "raster_failures", tmp_path)
    with pytest.raises(pytest.fail.Exception, match="upside down") as failure, assert_drawing_conforms():
        use_program()
        triangle()
    assert len(raster.load(re.search("The capture: (.*)", str(failure.value))[1]).nodes) == 1


def test_an_incomplete_capture_fails(assert_drawing_conforms):
    with pytest.raises(pytest.fail.Exception, match=r"incomplete.*GL_DEPTH_CLAMP"), assert_drawing_conforms():
        use_program()
        gl.glEnable(gl.GL_DEPTH_CLAMP)
        triangle()


def test_a_block_that_draws_nothing_fails(assert_drawing_conforms):
    with pytest.raises(pytest.fail.Exception, match="drew nothing"), assert_drawing_conforms():
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)


def test_the_blocks_own_exception_is_not_hidden(assert_drawing_conforms):
    with pytest.raises(ZeroDivisionError), assert_drawing_conforms():
        raise ZeroDivisionError
