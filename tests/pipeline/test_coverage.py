"""Which samples are covered, against exact oracles and against the OpenGL driver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import UNLIT, covered_samples, diamond_exits, hit_counts, in_window

import raster
from raster.scene.profile import TIE_RULES

SIZE = (64, 32)
COUNTING = raster.State(depth_test="off", blend=raster.Blend("one", "one"))


def random_triangles(rng, count):
    """(count, 3, 2) whole subpixels inside the viewport. A coarse grid puts many samples exactly on edges."""
    corner = rng.uniform(0, 1, (count, 1, 2)) * SIZE
    points = corner + rng.uniform(-1, 1, (count, 3, 2)) * rng.choice([1, 4, 40], (count, 1, 1))
    grid = rng.choice([1, 32, 128, 128], (count, 1, 1))
    return np.rint(points.clip(0, SIZE) * 256 / grid).astype(int) * grid


def one_bit_each(triangles):
    """Up to 24 triangles, each of which adds its own bit to the colour, so that none hides another."""
    bits = (1 << np.arange(len(triangles), dtype=np.uint32)).view(np.uint8).reshape(-1, 4)
    mesh = in_window(triangles.reshape(-1, 2) / 256, SIZE, colors=np.repeat(bits, 3, axis=0))
    return raster.Scene([raster.Node(mesh, raster.Material("unlit", interpolation="flat"), COUNTING)], size=SIZE)


def bits_of(frame):
    return frame.color.view(np.uint32)[..., 0] & 0xFFFFFF


def expected_bits(triangles, **rules):
    return sum(covered_samples(each, SIZE, **rules).astype(np.uint32) << bit for bit, each in enumerate(triangles))


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_six_thousand_triangles_cover_what_the_oracle_says(backend):
    ties = 0
    with raster.Renderer(backend) as renderer:
        for triangles in random_triangles(np.random.default_rng(1), 6000).reshape(-1, 24, 3, 2):
            expected = expected_bits(triangles)
            assert np.array_equal(bits_of(renderer.render(one_bit_each(triangles))), expected)
            ties += np.count_nonzero(expected != expected_bits(triangles, tie_rule="right-top"))
    assert ties > 2000


def test_unsnapped_triangles_cover_the_same_pixels_as_the_drivers():
    rng = np.random.default_rng(2)
    with raster.Renderer("cpu") as cpu, raster.Renderer("gl") as gl:
        for triangles in rng.uniform(0, 256, (100, 24, 3, 2)) * SIZE:
            scene = one_bit_each(triangles)
            assert np.array_equal(cpu.render(scene).color, gl.render(scene).color)


@pytest.mark.parametrize("tie_rule", TIE_RULES)
def test_a_profile_sets_the_tie_rule(tie_rule):
    with raster.Renderer(profile=raster.Profile(tie_rule=tie_rule)) as renderer:
        for triangles in random_triangles(np.random.default_rng(3), 240).reshape(-1, 24, 3, 2):
            frame = renderer.render(one_bit_each(triangles))
            assert np.array_equal(bits_of(frame), expected_bits(triangles, tie_rule=tie_rule))


def test_a_profile_sets_the_subpixel_grid_and_halves_go_to_even():
    triangles = random_triangles(np.random.default_rng(4), 24) // 8 * 8
    with raster.Renderer(profile=raster.Profile(subpixel_bits=4)) as renderer:
        frame = renderer.render(one_bit_each(triangles))
    assert np.array_equal(bits_of(frame), expected_bits(np.rint(triangles / 16) * 16))
    assert not np.array_equal(bits_of(frame), expected_bits(triangles))


def test_multisampling_uses_the_standard_positions():
    for triangle in random_triangles(np.random.default_rng(5), 150):
        expected = sum(
            covered_samples(triangle, SIZE, at).astype(int) for at in ((96, 32), (224, 96), (32, 160), (160, 224))
        )
        assert np.array_equal(hit_counts(in_window(triangle / 256, SIZE), SIZE, samples=4), expected)


def test_triangles_far_outside_the_viewport_are_exact_too():
    rng = np.random.default_rng(6)
    triangles = rng.integers(-4000, 4000, (24, 3, 2)) * 128
    triangles[:, 0] = rng.integers(0, 64, (24, 2)) * 128
    assert np.array_equal(bits_of(raster.render(one_bit_each(triangles))), expected_bits(triangles))


def test_lines_follow_the_diamond_exit_rule():
    with raster.Renderer() as renderer:
        for start, end, _ in random_triangles(np.random.default_rng(7), 400).clip(256, 256 * 20):
            mesh = in_window([start / 256, end / 256], SIZE, mode="lines")
            mask = renderer.render(raster.Scene([raster.Node(mesh, UNLIT)], size=SIZE), "mask").mask
            assert {(x, y) for y, x in np.argwhere(mask[::-1]).tolist()} == diamond_exits(start, end, SIZE), (
                start,
                end,
            )


def jittered_grid(seed, cells, reach, depth):
    """A square cut into triangles that neither overlap nor leave a gap, on a plane that leans by `depth`."""
    rng = np.random.default_rng(seed)
    points = np.stack(np.meshgrid(*[np.linspace(-reach, reach, cells + 1)] * 2), axis=-1)
    points[1:-1, 1:-1] += rng.uniform(-0.4, 0.4, (cells - 1, cells - 1, 2)) * reach / cells
    if seed % 2:
        points = np.rint(points * 64) / 64  # onto pixel centres and borders
    corner = (np.arange(cells)[:, None] * (cells + 1) + np.arange(cells)).reshape(-1, 1)
    indices = rng.permuted((corner + np.array([0, 1, cells + 2, 0, cells + 2, cells + 1])).reshape(-1, 3), axis=1)
    points = points.reshape(-1, 2)
    return raster.Mesh(np.column_stack([points, points @ depth]), indices)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([1, 1.5, 40, 3000, 1e7]), st.sampled_from([1, 4]))
def test_a_tessellated_surface_covers_each_sample_once(seed, cells, reach, samples):
    counts = hit_counts(jittered_grid(seed, cells, reach, (0, 0)), SIZE, samples=samples)
    assert (counts == samples).all()


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(2, 12), st.floats(-2, 2), st.floats(0.3, 2))
def test_a_surface_cut_by_the_near_and_far_planes_has_no_cracks(seed, cells, lean_x, lean_y):
    """The plane passes behind the eye. Where rays meet it between near and far, it is drawn exactly once."""
    camera = raster.Camera(raster.translate(0, 0, -2), raster.perspective(100, 2, 1, 5))
    counts = hit_counts(jittered_grid(seed, cells, 30, (lean_x, lean_y)), SIZE, camera=camera)
    y, x = (np.mgrid[: SIZE[1], : SIZE[0]][:, ::-1] + 0.5 - [[[16]], [[32]]]) / 16 * np.tan(np.radians(50))
    inverse_distance = (1 + lean_x * x + lean_y * y) / 2
    assert counts.max() <= 1
    assert (counts[(inverse_distance > 0.202) & (inverse_distance < 0.998)] == 1).all()
    assert (counts[(inverse_distance < 0.198) | (inverse_distance > 1.002)] == 0).all()
