"""The guide's PyOpenGL listing, on the screen that the viewer's tests use."""

import re

import pytest
from children import SCENES, finish, python


def test_it_draws_its_square(display):
    code = """
        import glfw, runpy
        from OpenGL import GL

        def first_frame(window):
            for x, y in ((2, 2), (80, 80), (319, 80)):
                print(list(GL.glReadPixels(x, y, 1, 1, GL.GL_RGB, GL.GL_UNSIGNED_BYTE)))
            glfw.set_window_should_close(window, True)

        glfw.swap_buffers, glfw.get_time = first_frame, lambda: 0.0
        runpy.run_path("examples/buffers.py")
    """
    result = finish(python(code), cwd=SCENES.parent, env={"DISPLAY": display, "PYOPENGL_PLATFORM": "glx"})
    levels = [int(word) for word in re.findall(r"\d+", result.stdout)]
    assert levels == pytest.approx([0, 0, 0, 255, 0, 0, 0, 255, 0], abs=2), result.stderr
