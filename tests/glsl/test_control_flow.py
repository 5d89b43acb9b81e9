"""Real loops and branches, in both languages, and the tools on shaders that have them."""

import numpy as np
import pytest
from glsl_probes import VERTEX, glsl_scene, main
from shader_probes import picture, probe, shaded

import raster
from raster import Mesh, RasterError, Texture
from raster.compiler.vector import graph
from raster.compiler.vector.codegen import listing_of
from raster.planning.plan import Planner
from raster.shading.sampling import expand_lookups

NOISE = Texture(np.random.default_rng(1).integers(0, 256, (32, 32, 4), np.uint8))
COLLATZ = """
def steps(n: int) -> int:
    count = 0
    while n != 1:
        n = n // 2 if n % 2 == 0 else 3 * n + 1
        count += 1
    return count

def first_factor(n: int, limit: int) -> int:
    for factor in range(2, limit):
        if n % factor == 0:
            return factor
    return -1

def power_above(n: int) -> int:
    power = 1
    while True:
        power *= 2
        if power > n:
            found = power
            break
    return found
"""


def test_python_shaders_have_while_and_bounds_that_vary(backend):
    rows = [(27, 91, 50), (1, 97, 97), (6, 35, 5), (97, 10_403, 200)]
    found = probe(["steps(a)", "first_factor(b, c)", "power_above(a)"], rows, backend, COLLATZ)
    assert found.tolist() == [[111, 0, 8, 118], [7, -1, -1, 101], [32, 2, 8, 128]]


ENDLESS = {
    "<fragment shader>:5": glsl_scene(
        main("int i = 0; while (i < n) i++;\nwhile (i >= 0) i -= int(p.x * 2.0); color.x = i;", "uniform int n;")
    ),
    "<fragment shader>:4": glsl_scene(main("while (p.x > 0.5) {} color = vec4(1);")),
    "<vertex shader>:2": glsl_scene(
        main("color = p.xyxy;"), VERTEX.replace("gl_Position", "for (;;) { if (p.x < 0.5) break; p.y++; } gl_Position")
    ),
    "<shader>:3": shaded("def fragment(frag_coord: vec4):\n x = frag_coord\n while x.x > 2.0: x.y += 1.0\n return x"),
}  # fmt: skip


@pytest.mark.parametrize("where", ENDLESS)
def test_a_loop_that_never_ends_is_an_error(backend, where):
    with raster.Renderer(backend) as renderer:
        with pytest.raises(RasterError, match=f"{where}: this loop has not ended within the limit of 60,000"):
            renderer.render(ENDLESS[where])
        assert (renderer.render(glsl_scene(main("color = vec4(1);"))).color == 255).all()


def test_an_endless_loop_that_no_pixel_reaches_does_no_harm(backend):
    body = "color = vec4(1); if (p.x > 0.5) discard; while (p.x > 0.5) color.x++; if (p.y > 2.0) while (p.y > 0.0) {}"
    assert picture(glsl_scene(main(body)), backend)[0, :, 0].tolist() == [255, 255, 0, 0]


def test_pixels_outside_the_primitive_do_not_loop(backend):
    """Beyond the triangle's left edge, p.x would be negative."""
    mesh = Mesh([(-1, -1), (1, -1), (-1, 1)])
    vertex = VERTEX.replace("= position;", "= position * vec4(0.25, 1, 1, 1);")
    fragment = main("float x = 0.0; while (x < 1.0) x += p.x; color = vec4(1);")
    assert picture(glsl_scene(fragment, vertex, mesh=mesh, size=(16, 16), samples=4), backend)[0, 6:9].min() == 255


def test_discard_in_a_function_in_a_loop(backend):
    declarations = "int next(int i) { if (i == 5) discard; return i + 2; }"
    body = "int i = int(gl_FragCoord.x); while (i != 8) i = next(i); color = vec4(1);"
    found = picture(glsl_scene(main(body.replace("int(gl_FragCoord.x)", "int(p.x * 4.0)"), declarations)), backend)
    assert found[0, :, 0].tolist() == [255, 0, 255, 0]


def test_derivatives_inside_and_after_a_loop(backend):
    body = """float x = p.x, total = 0.0;
        for (int i = 0; i < n; i++) { x *= 2.0; if (n > 1) total += dFdx(x); }
        color = vec4(total, dFdx(x), dFdy(x + p.y), 1) * 64.0 / 255.0;"""
    found = picture(glsl_scene(main(body, "uniform int n;"), uniforms={"n": 3}, size=(64, 32)), backend)
    assert np.unique(found.reshape(-1, 4), axis=0).tolist() == [[2 + 4 + 8, 8, 2, 64]]


def steps_of(body):
    scene = glsl_scene(main(body, "uniform sampler2D map;"), uniforms={"map": NOISE})
    color = expand_lookups(Planner().plan(scene).draws[0].program.color)
    inputs = {value.detail for value in graph.in_order(color) if value.operation == "input"}
    listing = listing_of(color, {input: row for row, input in enumerate(inputs)}, len(inputs), False)
    return [step.operation for step in listing.steps], listing


@pytest.mark.parametrize(
    "body",
    ["if (p.x > 2.0) color = texture(map, p);", "if (p.x < 2.0) return; color = texture(map, p);"],
    ids=["if", "early return"],
)
def test_a_long_branch_is_skipped(body):
    operations, _ = steps_of(body)
    inside = operations[operations.index("if") : -operations[::-1].index("end_if")]  # The look-up has its own too.
    assert inside.count("gather") == operations.count("gather") > 0


def test_a_short_branch_stays_a_select():
    operations, _ = steps_of("if (p.x > 0.5) color = p.xyxy * 2.0;")
    assert "select" in operations and "if" not in operations


def test_many_look_ups_share_their_code():
    few, _ = steps_of("color = texture(map, p);")
    many, listing = steps_of("".join(f"color += texture(map, p * {n}.5);" for n in range(100)))
    assert len(listing.subroutines) == 1 and len(many) < 15 * len(few)


def blurred():
    body = """color = vec4(0);
        for (int i = 0; i < taps; i++) { if (p.x > float(i) / 8.0) color += texture(map, p * (1.0 + float(i))) / 4.0; }
        color += """ + " + ".join(f"textureLod(map, p + {n} / 32., 0) / 64" for n in range(21)) + ";"  # fmt: skip
    return glsl_scene(
        main(body, "uniform sampler2D map; uniform int taps;"), uniforms={"map": NOISE, "taps": 4}, size=(24, 24)
    )


def test_compare_passes_the_driver_and_fails_a_damaged_picture():
    scene = blurred()
    assert raster.compare(scene).ok
    damaged = raster.render(scene, "gl").color.copy()
    damaged[8:16, 8:16, :3] ^= 128
    assert not raster.compare(scene, image=damaged).ok


def test_explain_shows_the_first_look_up_of_a_loop():
    (fragment,) = raster.explain(blurred(), 18, 5).fragments
    np.testing.assert_allclose(fragment.varyings["p"], (18.5 / 24, 18.5 / 24), atol=1e-6)
    np.testing.assert_allclose(fragment.textures[0].uv, fragment.varyings["p"], atol=1e-6)
    assert len(fragment.textures) == 22
