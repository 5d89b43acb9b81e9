"""What the language's constructs compute, on both backends."""

import keyword
import math
import re
from pathlib import Path

import numpy as np
import pytest
from shader_probes import SQUARE, picture, probe, shaded, sheet

import gl_backend
import raster
from raster import Camera, Material, Mesh, Node, Scene, Shader, Texture, glsl
from raster.shading.programs import BUILTIN_UNIFORMS, library

LOW, HIGH = -(2**31), 2**31 - 1


def wrapped(number):
    return (number - LOW) % 2**32 + LOW


def test_integer_arithmetic_is_pythons_wrapped_to_32_bits(backend):
    numbers = [0, 1, -1, 7, -7, 3, -3, 33, HIGH, LOW]
    pairs = [(a, b, 0) for a in numbers for b in numbers]
    rules = {
        "a // b": lambda a, b: a // b if b else 0,
        "a % b": lambda a, b: a % b if b else 0,
        "(ivec2(1, a) // b).y": lambda a, b: a // b if b else 0,
        "(a % ivec3(b)).z": lambda a, b: a % b if b else 0,
        "a * b - a + -b": lambda a, b: a * b - a - b,
        "a << b": lambda a, b: a << (b % 32),
        "a >> b": lambda a, b: a >> (b % 32),
        "a & b | ~a ^ 5": lambda a, b: a & b | ~a ^ 5,
        "a ** 3": lambda a, b: a**3,
        "a - (b - 1)": lambda a, b: a - b + 1,
        "max(a, b, 2) + min(a, b) * sign(b)": lambda a, b: max(a, b, 2) + min(a, b) * ((b > 0) - (b < 0)),
        "int(-3 <= a < b) + 2 * int(a == b or not b > 0)": lambda a, b: (-3 <= a < b) + 2 * (a == b or b <= 0),
        "a * 0x9E3779B9": lambda a, b: a * 0x9E3779B9,
        "-7 // 2 + -7 % 2 + 1 // 0": lambda a, b: -3,
    }
    expected = [[wrapped(rule(a, b)) for a, b, _ in pairs] for rule in rules.values()]
    assert probe(rules, pairs, backend).tolist() == expected


def test_int_rounds_towards_zero_and_saturates(backend):
    expressions = ["int(a / 4)", "int(a * 1e20)", "ivec2(vec2(a / 4)).y", "ivec2(b, a * 1e20).y"]
    most = 2**31 - 128  # the largest float32 below 2**31
    assert probe(expressions, [(7, 0, 0), (-7, 0, 0)], backend).tolist() == [[1, -1], [most, LOW]] * 2


def test_floats_are_32_bits_wide_and_divide_as_in_python(backend):
    expressions = ["a % b", "a // b", "mod(a, b)", "round(a)", "trunc(a)", "ceil(a)", "fract(a)", "a ** 2", "a ** -1"]
    inputs = [(-2.5, 2.0, 0), (3.5, -2.0, 0), (0.5, 4.0, 0)]
    expected = [
        [a % b, a // b, a % b, round(a), math.trunc(a), math.ceil(a), a % 1, a * a, 1 / a] for a, b, _ in inputs
    ]
    assert pytest.approx(np.array(expected), abs=2e-6) == probe(expressions, inputs, backend).T
    assert probe(["float(a + b == c)"], [(2.0**24, 1.0, 2.0**24)], backend).tolist() == [[1]]


def test_vectors_and_matrices(backend):
    definitions = """
        given: Uniform[mat3]

        def shuffled(v: vec3) -> vec3:
            copy = v
            copy.zx = v.xy
            copy[1] *= 10
            return copy + v

        def edited(x: float) -> mat2:
            m = mat2(1.0)
            m[1].x = x
            m[0][1] = 2.0
            return m
    """
    matrix = np.array([[2.0, 1, 0], [-1, 3, 1], [4, 0, 1]])
    v = np.array([1.0, 2, 3])
    cases = {
        "(given * vec3(a, b, c)).x": (matrix @ v)[0],
        "(vec3(a, b, c) @ given).x": (v @ matrix)[0],
        "(given * transpose(given))[0].z": (matrix @ matrix.T)[2, 0],
        "given[0][2]": 4,
        "determinant(given)": np.linalg.det(matrix),
        "inverse(given)[1][2]": np.linalg.inv(matrix)[2, 1],
        "inverse(mat4(given))[0][1] + mat4(given)[3][3]": np.linalg.inv(matrix)[1, 0] + 1,
        "(2 * mat2(given) - mat2(a) / 2)[1].y": 5.5,
        "(mat2(a, b, c, 4) * vec2(1, 10)).x": 31,
        "(edited(c) * vec2(1, 10)).x": 31,
        "dot(shuffled(vec3(a, b, c)), vec3(100, 1, 0.5))": 300 + 22 + 2,
        "cross(vec3(a, b, c), vec3(0, 1, 0)).x": -3,
        "length(vec2(c, 4)) + distance(a, c)": 7,
        "normalize(vec4(a)).w": 0.5,
        "reflect(vec2(a, -b), vec2(0, 1)).y": 2,
        "refract(vec2(0.6, -0.8) * a, vec2(0, 1), 0.5).x": 0.3,
        "refract(vec2(0.8, -0.6) * a, vec2(0, 1), b).x": 0,
        "faceforward(vec2(a), vec2(1), vec2(b)).x": -1,
        "clamp(vec2(a, c), 1.5, vec2(2.5)).y + step(vec2(b), c).x + pow(b, vec2(c)).y": 11.5,
        "float(vec2(a, b) == ivec2(1, 2)) + float(vec2(a, b) != vec2(1, 2))": 1,
        "vec2(vec4(a, vec2(b, c), 0)).g": 2,
    }
    results = probe(cases, [v], backend, definitions, given=matrix)[:, 0]
    assert dict(zip(cases, results, strict=True)) == pytest.approx(cases, abs=1e-5)


def test_indices_are_clamped(backend):
    definitions = """
        TABLE = (10, 20, 30)

        def stored(place: int) -> int:
            v = ivec3(0)
            v[place] = 1
            t = (0, 0)
            t[place] = 1
            return v.x + 2 * v.y + 4 * v.z + 8 * t[0] + 16 * t[1]

        def overrun() -> int:
            total = 0
            for i in range(-1, 5):
                total += TABLE[i]
            return total
    """
    expressions = ["TABLE[a]", "ivec2(1, 2)[a]", "int(mat2(1, 2, 3, 4)[a][a])", "stored(a)", "overrun()"]
    results = probe(expressions, [(place, 0, 0) for place in (LOW, -1, 1, 2, 3, HIGH)], backend, definitions)
    assert results.tolist() == [
        [10, 10, 20, 30, 30, 30],
        [1, 1, 2, 2, 2, 2],
        [1, 1, 4, 4, 4, 4],
        [9, 9, 18, 20, 20, 20],
        [130] * 6,
    ]


CONTROL_FLOW = """
def collatz(n: int) -> int:
    steps = 0
    for step in range(20):
        if n == 1:
            break
        n = n // 2 if n % 2 == 0 else 3 * n + 1
        steps += 1
    return steps

def first_factor(n: int) -> int:
    for factor in range(2, 8):
        if factor >= n:
            continue
        for times in range(7, factor - 1, -1):
            if factor * times == n:
                return factor * 100 + times
    return -1

def graded(n: int):
    if n < 3:
        grade = 1
    elif n < 9:
        if n == 5:
            return 50
        grade = 2
    else:
        grade = n
    return grade

def pair(n: int) -> tuple[int, int]:
    return (n // 3, n % 3) if n > 4 else (n, 1)

def fibonacci(n: int) -> int:
    low, high = pair(n)
    for weight in (1, 2, 3):
        low, high = high, low + weight * high
    return high

def bound_is_read_once(n: int) -> int:
    count = 3
    for i in range(count):
        count += n
    return count
"""


def test_control_flow_does_what_python_does(backend):
    python = {}
    exec(CONTROL_FLOW, python)
    functions = ["collatz", "first_factor", "graded", "fibonacci", "bound_is_read_once"]
    results = probe([f"{name}(a)" for name in functions], [(n, 0, 0) for n in range(1, 37)], backend, CONTROL_FLOW)
    assert results.tolist() == [[python[name](n) for n in range(1, 37)] for name in functions]


def test_discard_in_the_stage_and_in_a_helper(backend):
    source = """
        def drop_column(x: float, column: int) -> None:
            if int(x) == column:
                discard()

        def fragment(frag_coord: vec4) -> vec4:
            if frag_coord.y < 1:
                return vec4(1.0)
            if frag_coord.y < 3:
                drop_column(frag_coord.x, 1)
                return vec4(1.0)
            discard()
    """
    drawn = picture(shaded(source), backend)[..., 0] // 255
    assert drawn.tolist() == [[1, 1, 1, 1], [1, 0, 1, 1], [1, 0, 1, 1], [0, 0, 0, 0]]
    assert not picture(shaded("def fragment() -> vec4: discard()"), backend)[..., 0].any()


def test_varyings_are_smooth_flat_or_screen_linear(backend):
    source = """
        def vertex(position: vec4, level: float, tint: Uniform[float] = 0.2):
            return position, {"a": level, "b": level, "c": level, "count": int(level * 3), "same": tint, "one": 1.0}

        def fragment(a: float, b: Flat[float], c: Screen[float], count: Flat[int], same: float, one: float) -> vec4:
            return vec4(a, b * count / 3, c, same * one)
    """
    mesh = Mesh([(-1, -1, 0, 1), (-1, 3, 0, 1), (9, -3, 0, 3)], attributes={"level": [0, 0, 1]})
    # The pixel's centre is a quarter of the way to the last corner, whose w is 3: (1/12) / (3/4 + 1/12) = 0.1.
    assert picture(shaded(source, mesh=mesh, size=(1, 1)), backend)[0, 0] == pytest.approx(
        [25.5, 255, 63.75, 51], abs=1
    )


def test_attributes_are_padded_cut_or_defaulted(backend):
    source = """
        def vertex(position: vec2, heat: vec4, wide: float, color: vec3, uv: vec2):
            return vec4(position, 0, 1), {"all": vec4(heat.x + heat.y + heat.z, heat.w * wide, color.b, uv.y)}

        def fragment(all: vec4) -> vec4:
            return all
    """
    mesh = sheet(attributes={"heat": [0.2] * 4, "wide": [(0.4, 9, 9)] * 4})
    assert picture(shaded(source, mesh=mesh), backend)[1, 1].tolist() == [51, 102, 255, 0]


def test_the_default_vertex_shader_hands_on_spaces_and_attributes(backend):
    source = """
        def fragment(position: vec3, world_position: vec3, view_position: vec3, heat: float, world_normal: vec3):
            return vec4(position.z + world_position.z, -view_position.z, heat, world_normal.z)
    """
    move = np.eye(4)
    move[2, 3] = 0.2
    node = Node(sheet(attributes={"heat": [0.6] * 4}), shaded(source).nodes[0].material, transform=move)
    scene = Scene([node], Camera(view=np.linalg.matrix_power(move, -3)), size=(2, 2))
    assert picture(scene, backend)[0, 0].tolist() == [51, 102, 153, 255]


def test_supplied_uniforms(backend):
    source = """
        def fragment(resolution: Uniform[vec2], camera_position: Uniform[vec3], view: Uniform[mat4],
                     projection: Uniform[mat4], view_projection: Uniform[mat4], material_texture: Sampler) -> vec4:
            same = view_projection[3] == projection * view[3]
            return vec4(resolution / 255, camera_position.z, float(same) * texture(material_texture, vec2(0)).g)
    """
    view = np.eye(4)
    view[2, 3] = -0.4
    scene = Scene(shaded(source).nodes, Camera(view, np.diag([1, 1, -0.5, 1])), size=(5, 3))
    assert picture(scene, backend)[0, 0].tolist() == [5, 3, 102, 255]


def test_every_kind_of_uniform_arrives(backend):
    definitions = """
        f: Uniform[float]
        v2: Uniform[vec2]
        on: Uniform[bool]
        v3: Uniform[ivec3]
        n: Uniform[int] = -4
        m2: Uniform[mat2]
        row: Uniform[tuple[float, ...]] = (1.0, 2.0)
        fixed: Uniform[tuple[vec2, vec2]] = (vec2(1, 2), vec2(3, 4))
        ms: Uniform[tuple[mat3, ...]]
    """
    uniforms = {"f": 2, "v2": (3, 4.5), "on": True, "v3": (5, -1, 7), "m2": [[1, 2], [3, 4]], "row": [6, 7, 8]}
    cases = {"f": 2, "v2.y": 4.5, "float(on)": 1, "v3.y": -1, "n": -4, "m2[1].x": 2, "row[2] * len(row)": 24}
    cases |= {"fixed[1].x": 3, "ms[1][2].y": 14}
    results = probe(cases, [(0.0, 0, 0)], backend, definitions, **uniforms, ms=np.arange(18).reshape(2, 3, 3))
    assert results[:, 0].tolist() == list(cases.values())


def test_derivatives_are_those_of_the_quads_first_row_and_column(backend):
    source = """
        def fragment(frag_coord: vec4) -> vec4:
            area = floor(frag_coord.x) * floor(frag_coord.y)
            return vec4(dFdx(area), dFdy(area), fwidth(vec2(-area)).y, 255) / 255
    """
    expected = [[[y & 2, x & 2, (y & 2) + (x & 2), 255] for x in range(4)] for y in range(4)]
    assert picture(shaded(source), backend).tolist() == expected


def test_texture_functions_in_both_stages(backend):
    source = """
        def corner(image: Sampler) -> float:
            return texture(image, vec2(0.25)).r

        def vertex(position: vec4, uv: vec2, image: Sampler):
            return position, {"first": corner(image), "uv": uv}

        def fragment(first: float, uv: vec2, image: Sampler) -> vec4:
            return vec4(first, textureLod(image, uv, 1).r, texture(image, uv, 4.0).r, textureSize(image).x / 255)
    """
    image = Texture(np.array([[0, 80], [200, 120]], np.uint8))
    scene = shaded(source, mesh=sheet(uvs=(np.array(SQUARE) + 1) / 2), size=(2, 2), image=image)
    assert picture(scene, backend)[1, 1].tolist() == [200, 100, 100, 2]


def test_front_facing(backend):
    shader = Shader("def fragment(front_facing: bool) -> vec4: return vec4(1.0 if front_facing else 0.2)")
    for order, expected in (([0, 1, 2, 3], 255), ([1, 0, 3, 2], 51)):
        scene = Scene([Node(Mesh(SQUARE, order, mode="triangle_strip"), Material(shader=shader))], size=(2, 2))
        assert picture(scene, backend)[0, 0, 0] == expected


def test_constants_specialise_and_a_dropped_branch_needs_nothing(backend):
    source = """
        TEXTURED = True
        LEVEL = 0.1
        TWICE = 2 * LEVEL

        def fragment(image: Sampler) -> vec4:
            if TEXTURED:
                return texture(image, vec2(0.0))
            return vec4(TWICE)
    """
    assert picture(shaded(source, constants={"TEXTURED": False, "LEVEL": 0.2}), backend)[0, 0, 0] == 102


def awkward_names():
    """GLSL's own words, and every word in the files that the OpenGL backend puts round a shader."""
    files = (Path(gl_backend.__file__).parent / "glsl").glob("*.glsl")
    code = re.sub(r"//.*", "", "\n".join(file.read_text() for file in files))
    words = {
        *re.findall(r"\b[A-Za-z]\w*", code),
        "θ",
        "größe",
        "颜色",
        "a__b",
        "gl_x",
        "half",
        "input",
        "sampler2D",
        "x_",
    }
    return sorted(words - set(keyword.kwlist) - {"float", "vec4", "vertex", "fragment", *BUILTIN_UNIFORMS})


@pytest.mark.parametrize("role", ["function", "constant", "uniform", "local"])
def test_any_python_name_works_in_glsl(role):
    words = awkward_names()
    top = {"function": "def {}() -> float: return 1.0", "constant": "{} = 1.0", "uniform": "{}: Uniform[float] = 1.0"}
    lines = [top.get(role, "").format(word) for word in words] + ["def fragment() -> vec4:", "    the_sum = 0.0"]
    for word in words:
        lines += [f"    {word} = 1.0"] * (role == "local") + [f"    the_sum += {word}{'()' * (role == 'function')}"]
    shader = Shader("\n".join([*lines, f"    return vec4(the_sum - {len(words)} + 0.4)"]))
    wide = Node(Mesh([(-1, 0), (1, 0)], mode="lines"), Material(shader=shader), raster.State(line_width=4))
    frame = raster.render(Scene([wide], size=(4, 4)), backend="gl", outputs=("color", "normals"))
    assert frame.color[2, 2].tolist() == [102] * 4


def test_a_varying_may_be_named_like_any_macro_of_the_opengl_backend():
    macros = [word for word in awkward_names() if word.isupper()]
    for start in range(0, len(macros), 10):
        words = macros[start : start + 10]
        source = f"""
            def vertex(position: vec4):
                return position, {{{", ".join(f"{word!r}: position.w" for word in words)}}}

            def fragment({", ".join(f"{word}: float" for word in words)}) -> vec4:
                return vec4({" * ".join(words)} * 0.4)
        """
        line = Mesh([(-1, 0), (1, 0)], mode="lines")
        wide = Node(line, Material(shader=Shader(source)), raster.State(line_width=4))
        frame = raster.render(Scene([wide], size=(4, 4)), backend="gl", outputs=("color", "normals"))
        assert frame.color[2, 2].tolist() == [102] * 4


def test_awkward_names_as_attributes_varyings_and_textures(backend):
    source = """
        def main(sample: Sampler) -> float:
            return texture(sample, vec2(0.5)).r

        def vertex(position: vec4, température: float, flat: float):
            return position, {"out": température, "größe": flat}

        def fragment(out: float, größe: float, filter: Sampler, fragment_: Sampler) -> vec4:
            return vec4(out, größe, main(filter), main(fragment_))
    """
    mesh = sheet(attributes={"température": [0.2] * 4, "flat": [0.4] * 4})
    textures = {name: Texture(np.full((1, 1), level, np.uint8)) for name, level in (("filter", 7), ("fragment_", 9))}
    assert picture(shaded(source, mesh=mesh, **textures), backend)[0, 0].tolist() == [51, 102, 7, 9]


def test_the_module_for_editors_has_exactly_the_languages_names():
    assert {*glsl.__all__, "float", "int", "bool", "len"} == library().predefined_names()
    assert all(hasattr(glsl, name) for name in glsl.__all__)
