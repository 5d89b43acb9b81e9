"""The backend on a driver that has only what OpenGL 3.3 promises, and its GLSL in Khronos' reference compiler."""

import ctypes
import dataclasses
import re
import subprocess
import weakref

import numpy as np
import pytest
from children import SCENES
from gl_scenes import ALL_OUTPUTS

import raster
from gl_backend import GLBackend, context, gl, programs
from gl_backend.driver import query_driver
from raster import BackendUnavailableError, Material, Mesh, Node, Scene, Shader, State, Texture

# From the tables of implementation-dependent values in OpenGL 3.3's section 6.2.
MINIMA = {
    "MAX_INTEGER_SAMPLES": 1,
    "MAX_SAMPLES": 4,
    "MAX_TEXTURE_SIZE": 1024,
    "MAX_CUBE_MAP_TEXTURE_SIZE": 1024,
    "MAX_VERTEX_ATTRIBS": 16,
    "MAX_VERTEX_OUTPUT_COMPONENTS": 64,
    "MAX_GEOMETRY_INPUT_COMPONENTS": 64,
    "MAX_GEOMETRY_TOTAL_OUTPUT_COMPONENTS": 1024,
    "MAX_FRAGMENT_INPUT_COMPONENTS": 128,
    "MAX_TEXTURE_IMAGE_UNITS": 16,
    "MAX_UNIFORM_BLOCK_SIZE": 16384,
}
SUFFIXES = {"vertex": "vert", "geometry": "geom", "fragment": "frag"}


def glslang(*arguments):
    done = subprocess.run(["glslangValidator", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def output_components(path):
    """Of one vertex, counted in the preprocessed text."""
    declarations = " ".join(re.findall(r"\bout\s+(\w+\s*\{[^}]*\}|\w+\s+\w+\s*;)", glslang("-E", path)))
    return sum(int(size or 1) for size in re.findall(r"\b(?:[iu]?vec(\d)|float|u?int)\b", declarations))


class MinimalDriver:
    """Reports the least limits, and holds each call and program to them, which llvmpipe does not."""

    def __init__(self, monkeypatch, folder):
        self._patch, self._folder, self.linked = monkeypatch, folder, 0
        with context.current() as driver:
            self._minima = {gl.constant(name): value for name, value in MINIMA.items()}
            self._after("glGetIntegerv", self._lower)
            self._after("glTexImage2DMultisample", self._check_samples)
            self._after("glDrawBuffers", lambda count, _: self._at_most(count, 8))
            self._after("glBindBufferRange", lambda *given: self._at_most(given[3] % 256, 0))
            monkeypatch.setattr(context, "_driver", query_driver(driver.route))
        self._link = programs._link
        monkeypatch.setattr(programs, "_link", self._checked_link)
        monkeypatch.setattr(programs, "_linked", weakref.WeakKeyDictionary())
        monkeypatch.setattr(programs, "_plain", weakref.WeakKeyDictionary())
        programs.first_sample_program.cache_clear()

    def _after(self, name, check):
        call = getattr(gl, name)
        self._patch.setattr(gl, name, lambda *arguments: (call(*arguments), check(*arguments))[0])

    def _at_most(self, value, limit):
        assert value <= limit

    def _lower(self, name, result):
        result[0] = min(result[0], self._minima.get(name, result[0]))

    def _check_samples(self, target, samples, *rest):
        kind = ctypes.c_int()
        gl.glGetTexLevelParameteriv(target, 0, gl.GL_TEXTURE_RED_TYPE, ctypes.byref(kind))
        self._at_most(
            samples, MINIMA["MAX_INTEGER_SAMPLES" if kind.value in (gl.GL_INT, gl.GL_UNSIGNED_INT) else "MAX_SAMPLES"]
        )

    def _checked_link(self, title, sources):
        paths = {stage: self._folder / f"shader.{SUFFIXES[stage]}" for stage in sources}
        for stage, parts in sources.items():
            paths[stage].write_text("\n".join(["#version 330 core", *parts, ""]), encoding="utf-8")
        glslang("-l", *paths.values())
        name, vertices = self._link(title, sources), ctypes.c_int()
        if "geometry" in paths:
            gl.glGetProgramiv(name, gl.GL_GEOMETRY_VERTICES_OUT, ctypes.byref(vertices))
            total = vertices.value * (4 + output_components(paths["geometry"]))
            self._at_most(total, MINIMA["MAX_GEOMETRY_TOTAL_OUTPUT_COMPONENTS"])
        self.linked += 1
        return name


@pytest.fixture
def minimal(monkeypatch, tmp_path):
    if context.describe()["renderer"][:8] != "llvmpipe":
        pytest.skip("the limits are simulated on llvmpipe")
    return MinimalDriver(monkeypatch, tmp_path)


def with_varyings(count, mode="triangles", samples=1, **state):
    """Overlapping, blended triangles, whose colour depends on `count` vec4 varyings and on the order of drawing."""
    names = [f"v{number}" for number in range(count)]
    vertex = f"#version 330\nin vec4 position; out vec4 {', '.join(names)};\nvoid main() {{ gl_Position = position; "
    vertex += "".join(f"{name} = sin(position * {number + 1}.0);" for number, name in enumerate(names)) + "}"
    fragment = f"#version 330\nin vec4 {', '.join(names)}; out vec4 color;\nvoid main() {{ "
    fragment += f"vec4 sum = abs({' + '.join(names)}) / {count}.0; color = vec4(2.0 * sum.rgb, 0.4 + 0.2 * sum.a); }}"
    mesh = Mesh(np.random.default_rng(1).uniform(-0.9, 0.9, (12, 3)), mode=mode)
    material = Material(shader=Shader.from_glsl(vertex, fragment))
    return Scene(
        [Node(mesh, material, State(blend="alpha", depth_test="off", **state))], size=(64, 64), samples=samples
    )


@pytest.mark.parametrize("path", sorted(SCENES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_scenes_need_only_what_is_promised(path, minimal):
    with context.current() as driver:  # Shadow maps may be larger, and no GPU has so small a limit.
        minimal._patch.setattr(
            context, "_driver", dataclasses.replace(driver, max_image_side=4096, max_texture_side=4096)
        )
    frame = raster.render(raster.load(path, size=(48, 32)), "gl", outputs=ALL_OUTPUTS)
    assert minimal.linked >= 2 and frame.object_ids.max() >= 0


@pytest.mark.parametrize("mode", ["triangles", "triangle_strip", "triangle_fan", "line_strip"])
@pytest.mark.parametrize(("count", "samples"), [(9, 1), (13, 1), (13, 4)])
def test_wide_wireframes_with_many_varyings(minimal, assert_backends_agree, mode, count, samples):
    assert_backends_agree(with_varyings(count, mode, samples, polygon_mode="line", line_width=3))
    assert minimal.linked >= 2


@pytest.mark.parametrize(("polygon_mode", "samples"), [("line", 1), ("line", 4), ("point", 1)])
def test_one_edge_at_a_time_draws_the_same_bytes(minimal, monkeypatch, polygon_mode, samples):
    two_sided = {"stencil": raster.Stencil(on_pass="incr"), "stencil_back": raster.Stencil()}
    scene = with_varyings(1, samples=samples, polygon_mode=polygon_mode, line_width=3, point_size=9, **two_sided)
    frames = []
    for limit in (1024, 200 if (polygon_mode, samples) == ("line", 1) else 90):
        monkeypatch.setattr(context, "_driver", dataclasses.replace(context._driver, max_geometry_output=limit))
        frames.append(GLBackend().render(scene, ALL_OUTPUTS))
    assert minimal.linked >= 4 and frames[0].primitive_ids.max() == 3
    for name in ("color", "depth", "primitive_ids", "barycentric"):
        np.testing.assert_array_equal(getattr(frames[0], name), getattr(frames[1], name))


@pytest.mark.parametrize("samples", [1, 4])
def test_ids_keep_all_their_bytes(minimal, samples):
    triangles = np.zeros((70_000, 3, 2))
    triangles[-1] = (-3, -1), (0, -1), (0, 5)
    frame = GLBackend().render(Scene([Node(Mesh(triangles.reshape(-1, 2)))], size=(4, 2), samples=samples), ("ids",))
    assert frame.primitive_ids[0].tolist() == [69_999, 69_999, -1, -1]
    assert frame.object_ids[0].tolist() == [0, 0, -1, -1]


def test_too_many_varyings_are_refused(minimal):
    assert GLBackend().render(with_varyings(16)).color[..., :3].any()
    with pytest.raises(BackendUnavailableError, match="varying components of at most 64, not 68"):
        GLBackend().render(with_varyings(17))


def test_too_many_textures_are_refused(minimal):
    names = [f"t{number}" for number in range(17)]
    fragment = f"#version 330\nuniform sampler2D {', '.join(names)}; out vec4 color;\nvoid main() {{ color = "
    fragment += " + ".join(f"texture({name}, vec2(0.5))" for name in names) + "; }"
    shader = Shader.from_glsl("#version 330\nin vec4 position; void main() { gl_Position = position; }", fragment)
    material = Material(shader=shader, uniforms={name: Texture(np.zeros((1, 1), np.uint8)) for name in names})
    with pytest.raises(BackendUnavailableError, match="textures of at most 16, not 17"):
        GLBackend().render(Scene([Node(Mesh(np.eye(3)), material)], size=(4, 4)))
