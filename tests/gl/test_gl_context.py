"""The OpenGL backend inside other programs: routes to a context, threads, processes, and what is freed when."""

import dataclasses
import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from gl_scenes import ALL_OUTPUTS, GREEN, WHITE, node, run_python, scene, sheet

import raster
from gl_backend import GLBackend, context, describe, gl, objects
from raster import BackendUnavailableError, RasterError, Texture

XVFB = ("xvfb-run", "-a")
PRELUDE = """
        import os, sys, threading
        from gl_scenes import *
        import gl_backend, raster

        def draw():
            try:
                return gl_backend.GLBackend().render(scene(sheet(RED)), ("color",)).color[3, 3].tolist()
            except raster.RasterError as error:
                return f"{type(error).__name__}: {error}"
"""
HOSTS_WINDOW = """
        import glfw
        from OpenGL import GL
        glfw.init()
        glfw.window_hint(glfw.CONTEXT_CREATION_API, glfw.{api}_CONTEXT_API)
        window = glfw.create_window(8, 8, "host", None, None)
        glfw.make_context_current(window)
        GL.glClearColor(0, 1, 0, 1)
        for _ in range(2):
            assert draw() == [255, 0, 0, 255], draw()
            GL.glClear(GL.GL_COLOR_BUFFER_BIT)
            assert bytes(GL.glReadPixels(0, 0, 1, 1, GL.GL_RGB, GL.GL_UNSIGNED_BYTE))[:3] == bytes([0, 255, 0])
            glfw.swap_buffers(window)
        try:
            GL.glEnable(12345)
        except GL.GLError:
            print(gl_backend.describe()["route"])
"""


def alive(kind):
    """The numbers of the driver's objects of one kind. Mesa hands them out in order, or fills gaps."""
    gc.collect()
    with context.current():
        return {number for number in range(1, objects.create(kind) + 1000) if getattr(gl, f"glIs{kind}")(number)}


def census():
    return {kind: len(alive(kind)) for kind in ("Buffer", "Texture", "VertexArray", "Framebuffer")}


def textured():
    uvs = [(0, 0), (1, 0), (0, 1), (1, 1)]
    return sheet(mesh={"uvs": uvs}, material={"texture": Texture(np.full((64, 64), 200, np.uint8))})


def test_the_context_is_core_and_forward_compatible():
    with context.current():
        assert objects.integers(gl.GL_CONTEXT_PROFILE_MASK)[0] == gl.GL_CONTEXT_CORE_PROFILE_BIT
        assert objects.integers(gl.GL_CONTEXT_FLAGS)[0] & gl.GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT
    assert all(isinstance(value, str) and value for value in describe().values())


def test_no_display_is_needed():
    assert run_python(PRELUDE + "        print(draw(), gl_backend.describe()['route'][:3])") == "[255, 0, 0, 255] EGL"


def test_without_egl_a_hidden_window_serves():
    code = """
        gl_backend.egl.LIBRARY = "libAbsent.so"
        print(draw(), gl_backend.describe()["route"])
    """
    assert run_python(PRELUDE + code, prefix=XVFB) == "[255, 0, 0, 255] hidden glfw window"


@pytest.mark.parametrize("api", ["NATIVE", "EGL"])
@pytest.mark.parametrize("route", ["egl", "glfw"])
def test_the_hosts_window_and_its_error_checking_are_left_alone(route, api):
    assert route in run_python(PRELUDE + HOSTS_WINDOW.format(api=api), prefix=XVFB, RASTER_GL=route).lower()


@pytest.mark.parametrize(
    ("setup", "variables", "cause"),
    [
        ("gl_backend.egl.LIBRARY = 'libAbsent.so'", {}, "libAbsent.so is missing"),
        ("", {"__EGL_VENDOR_LIBRARY_FILENAMES": "absent.json"}, "no driver offers OpenGL 3.3"),
        ("", {"RASTER_GL": "glfw"}, "there is no display"),
    ],
)
def test_without_a_context_the_packages_are_named(setup, variables, cause):
    message = run_python(PRELUDE + f"        {setup}\n        print(draw())", **variables)
    assert message.startswith("BackendUnavailableError") and "\n" not in message
    assert cause in message and "libegl1 libgl1 libgl1-mesa-dri" in message


def test_terminating_glfw_under_the_backend_is_a_clear_error():
    code = """
        import glfw
        kept = gl_backend.GLBackend()
        glfw.terminate()
        kept.close()
        print(draw())
    """
    assert "glfw.terminate() has closed" in run_python(PRELUDE + code, prefix=XVFB, RASTER_GL="glfw")


def test_an_unknown_route_lists_the_valid_ones():
    assert "valid: egl, glfw" in run_python(PRELUDE + "        print(draw())", RASTER_GL="wgl")


def test_a_forked_child_renders_only_if_its_parent_has_not():
    code = """
        for _ in range(2):
            if os.fork() == 0:
                print(draw())
                for _ in range(8):  # New threads take the places of the driver's, which it would wait for at exit.
                    threading.Thread(target=threading.Event().wait, daemon=True).start()
                sys.exit(7)
            assert os.waitstatus_to_exitcode(os.wait()[1]) == 7
            kept = gl_backend.GLBackend()
            kept.render(scene(sheet()), ("color",))
        print(draw())
    """
    before, after, parent = run_python(PRELUDE + code).splitlines()
    assert before == parent == "[255, 0, 0, 255]"
    assert after.startswith("BackendUnavailableError") and "'spawn'" in after


def test_a_spawned_child_renders():
    code = """
        import multiprocessing
        draw()
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.apply(raster.render, [scene(sheet(GREEN))], {"backend": "gl"}).color[3, 3].tolist())
    """
    assert run_python(PRELUDE + code) == "[0, 255, 0, 255]"


def test_threads_may_share_a_renderer_or_have_their_own(backend):
    def draw(level):
        renderer = backend if level % 2 else GLBackend()
        return np.unique(renderer.render(scene(sheet((level / 255,) * 4), side=8 + level % 3), ("color",)).color).item()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(draw, range(100))) == list(range(100))


def test_closing_one_renderer_leaves_another_working(backend):
    shared, other = scene(textured()), GLBackend()
    for renderer in (backend, other):
        renderer.render(shared, ("color",))
    other.close()
    other.close()
    assert (backend.render(shared, ("color",)).color == (200, 200, 200, 255)).all()
    with pytest.raises(RasterError, match="closed"):
        other.render(shared, ("color",))


def test_a_mesh_and_a_texture_are_uploaded_once_and_freed_when_they_die(backend):
    backend.render(scene(), ("color",))
    empty = census()
    one = textured()
    backend.render(scene(one), ("color",))
    uploaded = {kind: alive(kind) for kind in empty}
    assert census() == empty | {
        kind: empty[kind] + n for kind, n in [("Buffer", 2), ("Texture", 1), ("VertexArray", 1)]
    }

    many = [dataclasses.replace(one, transform=raster.translate(step / 100, 0, 0)) for step in range(50)]
    backend.render(scene(), ("color",))
    backend.render(scene(*many), ("color",))
    assert {kind: alive(kind) for kind in empty} == uploaded

    del one, many
    backend.render(scene(), ("color",))
    assert census() == empty


def test_500_renderers_leak_nothing():
    picture, process = scene(textured(), side=128), psutil.Process()

    def cycle(count):
        for number in range(count):
            renderer = GLBackend()
            renderer.render(picture, ALL_OUTPUTS if number % 10 == 0 else ("color",))
            if number % 2:
                renderer.close()
        del renderer
        return census(), process.num_threads(), process.memory_info().rss

    before, after = cycle(50), cycle(500)
    assert after[0] == before[0] and after[1] <= before[1]
    assert after[2] - before[2] < 20e6  # The targets alone come to 65 MB.


@pytest.mark.parametrize(
    ("limit", "picture", "message"),
    [
        ("max_image_side", scene(sheet()), "an image's side of at most 8, not 16"),
        ("max_texture_side", scene(textured()), "a texture's side of at most 8, not 64"),
        ("max_point_size", scene(node([(8, 8)], "points", WHITE, point_size=9)), "a point size of at most 8, not 9"),
    ],
)
def test_what_is_beyond_the_driver_is_refused(monkeypatch, limit, picture, message):
    """Mesa's limits are as high as the scene's own, so one of them is lowered."""
    with context.current() as driver:
        monkeypatch.setattr(context, "_driver", dataclasses.replace(driver, **{limit: 8}))
    renderer = GLBackend()
    with pytest.raises(BackendUnavailableError, match=message):
        renderer.render(picture, ("color",))
    assert (renderer.render(scene(sheet(GREEN), side=4), ("color",)).color == (0, 255, 0, 255)).all()
