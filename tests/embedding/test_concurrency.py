"""Threads, child processes and pickles, as servers and data loaders use them."""

import copy
import dataclasses
import gc
import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from children import SCENES, finish, python

import raster
from raster.scene import values

ASSORTED = ["assets/house.obj", "toon.toml", "staircase.toml", "passes.toml", "filters.toml", "transparency.toml"]


def picture(scene, renderer=raster):
    frame = renderer.render(scene, outputs=("color", "depth", "ids"))
    return frame.color.tobytes(), frame.depth.tobytes(), frame.primitive_ids.tobytes()


def load(name):
    return raster.load(SCENES / name, size=(160, 120))


@pytest.fixture
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("share_renderer", [False, True])
def test_threads_draw_what_one_thread_draws(restless_threads, share_renderer):
    alone = [picture(load(name)) for name in ASSORTED]
    scenes = [load(name) for name in ASSORTED]  # Fresh ones, whose derived data the threads race to make.
    with raster.Renderer(threads=2) as shared, ThreadPoolExecutor(6) as pool:
        renderer = shared if share_renderer else raster
        together = list(pool.map(lambda turn: picture(scenes[turn // 4 % len(scenes)], renderer), range(48)))
    assert [one == alone[turn // 4 % len(scenes)] for turn, one in enumerate(together)] == [True] * 48


def test_threads_that_derive_the_same_data_at_once_all_get_the_first_result():
    """Kernels hold the addresses of derived arrays, so a later result must not replace an earlier one."""
    both_began, first_ended, mesh = threading.Barrier(2, timeout=30), threading.Event(), raster.shapes.cube()

    @values.derived
    def data(mesh):
        if both_began.wait():
            assert first_ended.wait(30)
        return object()

    def look_up(_):
        result = data(mesh)
        first_ended.set()
        return result

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(look_up, range(2))
    assert first is second is data(mesh)


def test_loading_on_threads_leaves_the_programs_warnings_on(restless_threads):
    before = list(warnings.filters)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(raster.load_texture, [SCENES / "assets" / "leaf.png"] * 200))
    assert warnings.filters == before


def test_threads_may_make_the_very_first_calls_at_once():
    run = finish(
        python(f"""
        import raster
        from concurrent.futures import ThreadPoolExecutor
        def draw(name):
            return hash(raster.render(raster.load({str(SCENES)!r} + "/" + name, size=(160, 120))).color.tobytes())
        with ThreadPoolExecutor(6) as pool:
            print(list(pool.map(draw, {ASSORTED})) == list(map(draw, {ASSORTED})))
        """)
    )
    assert (run.stdout, run.stderr) == ("True\n", "")


LOADER = """
import multiprocessing, sys, threading
import raster

scene = raster.load(sys.argv[2], size=(320, 240))
renderer = raster.Renderer(threads=2)

def draw(scene):
    return renderer.render(scene).color.tobytes(), raster.render(scene, threads=2).color.tobytes()

def keep_drawing():
    while not stop.is_set():
        renderer.render(scene)

if __name__ == "__main__":
    expected, stop = draw(scene), threading.Event()
    (busy := threading.Thread(target=keep_drawing)).start()
    try:
        with multiprocessing.get_context(sys.argv[1]).Pool(2, maxtasksperchild=int(sys.argv[3])) as pool:
            print(pool.map_async(draw, [scene] * 8, 1).get(120) == [expected] * 8)
    finally:
        stop.set()
"""


@pytest.mark.parametrize(("method", "tasks_a_child"), [("fork", 1), ("spawn", 8), ("forkserver", 8)])
def test_children_draw_even_if_their_parent_is_in_the_midst_of_a_frame(tmp_path, method, tasks_a_child):
    (tmp_path / "loader.py").write_text(LOADER)
    run = finish([sys.executable, tmp_path / "loader.py", method, SCENES / "staircase.toml", tasks_a_child])
    assert run.stdout == "True\n", run.stderr


@pytest.mark.parametrize("name", [*ASSORTED, "forest.toml", "shadow-mapping.toml"])
def test_a_pickled_scene_draws_the_same_and_carries_no_derived_data(name):
    scene = load(name)
    stored = pickle.dumps(scene)
    expected = picture(scene)
    assert len(pickle.dumps(scene)) == len(stored)
    again = pickle.loads(stored)
    assert picture(again) == expected
    assert len({id(node.mesh) for node in again.nodes}) == len({id(node.mesh) for node in scene.nodes})
    assert not again.nodes[0].mesh.positions.flags.writeable


def test_frames_and_errors_pickle(tmp_path):
    frame = raster.render(copy.deepcopy(load(ASSORTED[0])), outputs=("color", "stats"))
    again = pickle.loads(pickle.dumps(frame))
    assert (again.color == frame.color).all() and again.stats == frame.stats
    for name, text in [("a.obj", "v 0 0 0\nf 1 2 3"), ("a.toml", "nodes = [{ mesh = 'none' }]"), ("a.ply", "ply\n?")]:
        (tmp_path / name).write_text(text)
        with pytest.raises(raster.RasterError) as caught:
            raster.load(tmp_path / name)
        assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def census():
    gc.collect()
    process = psutil.Process()
    return process.memory_info().rss, len(gc.get_objects()), process.num_threads(), process.num_fds()


def assert_flat(step, count):
    for number in range(50):
        step(number)
    before = census()
    for number in range(count):
        step(number)
    memory, objects, threads, files = (after - earlier for after, earlier in zip(census(), before, strict=True))
    assert memory < 10e6 and objects < count / 2 and threads <= 2 and files <= 0  # A dismissed thread may linger.


def test_500_renderers_leak_nothing_whether_closed_or_dropped():
    scene = raster.load(SCENES / "filters.toml", size=(320, 240))

    def step(number):
        renderer = raster.Renderer(threads=2)
        renderer.render(scene, ("color", "depth", "ids"))
        if number % 2:
            renderer.close()

    assert_flat(step, 500)


def test_one_renderer_keeps_nothing_of_the_scenes_that_it_has_drawn():
    scene = load(ASSORTED[0])
    with raster.Renderer() as renderer:

        def step(number):
            texture = raster.Texture(renderer.render(scene).color)
            node = raster.Node(raster.shapes.sphere(), raster.Material(color=(number / 500, 0, 0), texture=texture))
            renderer.render(dataclasses.replace(scene, nodes=[node]))

        assert_flat(step, 300)
