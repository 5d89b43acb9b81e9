"""The textbook backend against the fast one. RASTER_RANDOM_SCENES=1000 makes the long run."""

import ast
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from children import SCENES, finish, python
from oracles import UNLIT, diamond_exits, in_window
from PIL import Image
from random_scenes import random_scene

import raster
from raster import Material, Mesh, Node, Scene, Texture, shapes
from raster.shading.materials import shipped
from raster.textbook.backend import beyond_the_textbook

SOURCES = sorted((Path(raster.__file__).parent / "textbook").glob("*.py"))
OUTPUTS = ("color", "depth", "ids", "mask")
MOST_PRIMITIVES = int(os.environ.get("RASTER_TEXTBOOK_PRIMITIVES", "1000"))  # of a shipped scene; 0 is no limit
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None"


class Recording:
    """The textbook backend for `compare`, which keeps its last frame, so that a scene is drawn only once."""

    def render(self, scene, outputs):
        self.scene, self.frame = scene, raster.render(scene, "textbook", outputs=OUTPUTS)
        return self.frame


def assert_equal_to_the_cpu_backend(scene):
    textbook = Recording()
    result = raster.compare(scene, textbook)
    assert result.counts["unexplained"] == 0 and result.ok, str(result)
    plain, fast = textbook.frame, raster.render(textbook.scene, outputs=OUTPUTS)
    # Coverage is exact. Only the alpha test depends on interpolated values, which may round either way.
    is_exact = all(node.material.alpha_cutoff is None for node in textbook.scene.nodes)
    same = (plain.object_ids == fast.object_ids) & (plain.primitive_ids == fast.primitive_ids)
    assert same.all() if is_exact else same.mean() > 0.995
    assert np.abs(plain.depth - fast.depth)[same].max() <= 2.0**-23


def test_it_passes_every_conformance_case():
    run = raster.conform("textbook")
    assert run.counts["failed"] == run.counts["skipped"] == 0, str(run)
    assert (run.tie_rule, run.subpixel_bits) == ("left-bottom", 8)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RASTER_RANDOM_SCENES", "40"))))
def test_a_random_scene_equals_the_cpu_backends(seed):
    scene = random_scene(seed)
    materials = [node.material for node in scene.nodes]
    materials = [replace(each, shading="phong", linear=True) if each.shading == "pbr" else each for each in materials]
    nodes = [replace(node, material=material) for node, material in zip(scene.nodes, materials, strict=True)]
    assert_equal_to_the_cpu_backend(replace(scene, nodes=nodes))


@pytest.mark.parametrize("path", sorted(SCENES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_scene_equals_the_cpu_backends_or_is_refused(path):
    scene = raster.load(path)
    if any(beyond_the_textbook(scene)):
        with pytest.raises(raster.BackendUnavailableError, match="the textbook backend does not draw"):
            raster.Renderer("textbook")._backend.render(scene, ("color",))
        return
    primitives = raster.render(scene, outputs="stats").stats.submitted
    if 0 < MOST_PRIMITIVES < primitives:  # Its time goes with the primitives, so only the first of each mesh are drawn.
        scene = replace(scene, nodes=[thinned(node, MOST_PRIMITIVES / primitives) for node in scene.nodes[:40]])
    assert_equal_to_the_cpu_backend(scene)


def thinned(node, share):
    mesh = node.mesh
    if mesh.mode == "triangles" and mesh.indices is not None and node.detail is None:
        mesh = replace(mesh, indices=mesh.indices[: 3 * max(int(share * len(mesh.indices) / 3), 12)])
    return replace(node, mesh=mesh)


def ball(material=None, lights=None, mesh=None, **settings):
    nodes = [Node(mesh or shapes.sphere(segments=8), material or Material())]
    scene = Scene(nodes, raster.frame_camera(nodes, (48, 36)), (48, 36), **settings)
    return scene if lights is None else replace(scene, lights=lights)


def noise(*shape):
    return np.random.default_rng(1).integers(0, 256, shape, np.uint8)


SPOT = raster.SpotLight((1, 2, 3), (-1, -2, -3), inner_angle=5, outer_angle=15, range=6)
DIRECTIONS = replace(shapes.sphere(segments=8), attributes={"direction": shapes.sphere(segments=8).normals})
CUBE = raster.CubeMap(noise(6, 16, 16, 3) // 4, "linear")
RARE = {
    "a cube map": ball(Material(shader=shipped("cube_map"), uniforms={"cube": CUBE}), mesh=DIRECTIONS),
    "spot light": ball(lights=[SPOT]),
    "lights that follow the camera": ball(lights=[replace(SPOT, position=(0, 0, 0), follow_camera=True)]),
    "emissive and opaque": ball(Material(color=(1, 0, 0, 0.5), emissive=0.2, emissive_strength=2, opaque=True)),
    "magnified with another filter": ball(Material(texture=Texture(noise(4, 4, 3), mag_filter="nearest"))),
    "its own mipmaps": ball(Material(texture=Texture(noise(128, 128, 3), mipmaps=[noise(64, 64, 3) // 2]))),
    "odd mipmaps in sRGB": ball(Material(texture=Texture(noise(75, 150, 3))), srgb=True),
    "floats": ball(Material(texture=Texture(noise(8, 8, 3) / 100))),
    "a depth pass": ball(Material("unlit", texture=raster.Pass(ball(), "depth"))),
    "a sheet with two sides": ball(mesh=Mesh([(0, 0, 0), (1, 0, 0), (0, 1, 1)], [0, 1, 2, 2, 1, 0])),
    "not finite": ball(
        mesh=Mesh([(0, 0, 0), (1, 0, 0), (0, 1, 0), (np.nan, 0, 0), (np.inf, 1, 1)], mode="triangle_fan")
    ),
    "no vertices": Scene([Node(Mesh(np.zeros((0, 3))))], size=(4, 4)),
    "a huge triangle": Scene([Node(Mesh([(-1e9, -1e9), (1e9, -1e9), (0, 1e9)]))], size=(9, 7)),
}


@pytest.mark.parametrize("name", RARE)
def test_what_the_random_scenes_lack_equals_the_cpu_backends(name):
    assert_equal_to_the_cpu_backend(RARE[name])


def test_lines_follow_the_words_of_the_specification():
    size, rng = (16, 16), np.random.default_rng(7)
    for ends in rng.integers(2, 30, (300, 2, 2)) * 128 + rng.choice([0, 0, 64, 37], (300, 2, 2)):
        scene = Scene([Node(in_window(ends / 256, size, mode="lines"), UNLIT)], size=size)
        mask = raster.render(scene, "textbook", outputs="mask").mask
        assert {(x, y) for y, x in np.argwhere(mask[::-1]).tolist()} == diamond_exits(*ends, size), ends


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (ball(Material("pbr")), 'the shading "pbr" (node 0)'),
        (ball(Material(shader=raster.Shader.from_file(SCENES / "shaders/toon.py"))), "with a shader"),
        (ball(Material(normal_texture=Texture(noise(2, 2, 3)))), "a material's normal_texture"),
        (ball(lights=[raster.DirectionalLight(shadows=True, shadow_size=32)]), "shadows"),
        (ball(lights=[raster.EnvironmentLight()]), "an environment"),
    ],
)
def test_what_it_does_not_draw_is_refused(scene, message):
    with pytest.raises(raster.BackendUnavailableError, match="use the backend 'cpu'") as refusal:
        raster.render(scene, "textbook")
    assert message in str(refusal.value)


def test_a_missing_set_of_texture_coordinates_is_an_error():
    with pytest.raises(raster.RasterError, match="need the attribute uv1"):
        raster.render(ball(Material(texture=Texture(noise(2, 2, 3)), uv_sets={"texture": 1})), "textbook")


def test_it_is_short_and_imports_only_numpy_and_the_scenes_values():
    assert sum(len(path.read_text(encoding="utf-8").splitlines()) for path in SOURCES) < 900
    statements = [node for path in SOURCES for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    names = {node.module for node in statements if isinstance(node, ast.ImportFrom)}
    names |= {alias.name for node in statements if isinstance(node, ast.Import) for alias in node.names}
    allowed = (
        "raster.textbook",
        "raster.scene",
        "raster.errors",
        "numpy",
        "math",
        "typing",
        "itertools",
        "collections",
    )
    assert [name for name in names if not name.startswith(allowed)] == []


@pytest.mark.parametrize("source", ["assets/house.obj", "assets/hill.ply", "triangle.toml"])
def test_the_command_draws_a_file_without_numba(source, tmp_path):
    arguments = ["render", str(SCENES / source), "-o", str(tmp_path / "a.png"), "--size", "64x48", "--backend"]
    code = f"{WITHOUT_NUMBA}; from raster.cli.app import run; sys.exit(run({[*arguments, 'textbook']}))"
    result = finish(python(code))
    assert (result.returncode, result.stderr) == (0, "")
    with Image.open(tmp_path / "a.png") as image:
        assert raster.compare(raster.load(SCENES / source, size=(64, 48)), image=np.array(image)).ok


def test_an_empty_picture_is_a_warning_without_numba_too(tmp_path):
    (tmp_path / "empty.toml").write_text("size = [8, 8]")
    arguments = ["render", "empty.toml", "-o", "a.png", "--backend", "textbook"]
    result = finish(
        python(f"{WITHOUT_NUMBA}; from raster.cli.app import run; sys.exit(run({arguments}))"), cwd=tmp_path
    )
    assert result.returncode == 0 and "nothing is visible" in result.stderr, result.stderr


def test_it_draws_the_teapot_without_numba(corpus, tmp_path):
    teapot, saved = corpus / "obj/teapot.obj", tmp_path / "teapot.npy"
    frame = f"raster.render(raster.load({str(teapot)!r}, size=(320, 240)), 'textbook')"
    result = finish(python(f"{WITHOUT_NUMBA}; import numpy, raster; numpy.save({str(saved)!r}, {frame}.color)"))
    assert result.returncode == 0, result.stderr
    assert raster.compare(raster.load(teapot, size=(320, 240)), image=np.load(saved)).ok


def test_a_debugger_stops_in_it_and_sees_plain_numbers(tmp_path):
    script = tmp_path / "step.py"
    script.write_text(f"import raster\nraster.render(raster.load({str(SCENES / 'triangle.toml')!r}), 'textbook')\n")
    commands = "import raster.textbook.coverage as c\nbreak c.edge\ncontinue\np type(a.x), type(x)\nquit\n"
    result = finish([python("")[0], "-m", "pdb", script], input=commands)
    assert "(<class 'int'>, <class 'int'>)" in result.stdout, result.stdout + result.stderr
