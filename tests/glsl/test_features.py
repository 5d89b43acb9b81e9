"""GLSL as people write it gives the values that the specification says, on both backends."""

import pickle

import numpy as np
import pytest
from glsl_probes import glsl_scene, main
from shader_probes import picture, sheet

import raster
from raster import Camera, CubeMap, Material, Node, Scene, Shader, State, Texture, shapes
from raster.planning.listing import program_of

GRID = np.arange(64, dtype=np.uint8).reshape(4, 4, 4) * 4  # row 0 on top


def color_of(scene, backend):
    (color,) = np.unique(picture(scene, backend).reshape(-1, 4), axis=0)
    return color.tolist()


def test_the_oldest_dialects(backend):
    vertex = """
        attribute vec2 corner; varying lowp vec2 node;
        void main(void) { node = vec2(0.375, 0.125); gl_Position = vec4(corner, 0.0, 1.0); }"""
    fragment = """
        #ifdef GL_ES
        precision mediump float;
        #endif
        uniform sampler2D texture; varying vec2 node;
        float round(float flat_) { return 0.0; }
        void main() { gl_FragData[0] = texture2D(texture, node) + round(0.9) + float(__VERSION__ - 100) / 255.0; }"""
    mesh, uniforms = sheet(attributes={"corner": sheet().positions}), {"texture": Texture(GRID, "nearest")}
    for version, added in (("#version 100", 0), ("", 10), ("// é\n#version 120", 20)):
        scene = glsl_scene(version + fragment, version + vertex, uniforms, mesh=mesh)
        assert color_of(scene, backend) == (GRID[3, 1] + added).tolist()


def test_the_compatibility_profiles_variables(backend):
    vertex = "void main() { gl_Position = ftransform(); gl_FrontColor = gl_Color * 2.0; gl_TexCoord[1].s = 0.2; }"
    fragment = "void main() { gl_FragColor = gl_Color * gl_TexCoord[1].s; }"
    mesh, camera = sheet(colors=[(0.25, 1, 0)] * 4), Camera(raster.translate(1, 0, 0), np.eye(4))
    found = picture(glsl_scene(fragment, vertex, mesh=mesh, camera=camera), backend)
    np.testing.assert_allclose(found[0], [(0, 0, 0, 0)] * 2 + [(25.5, 51, 0, 51)] * 2, atol=0.5)


def test_uniforms_by_the_names_that_opengl_gives_them(backend):
    declarations = """
        struct Lamp { mat2x3 m; bool on; float weights[3]; sampler2D map; };
        uniform Lamp lamps[2]; uniform uint big; uniform float unset, initialized = 3.0; uniform int which;
        layout(std140, row_major) uniform Named { mat3x2 m; float rest[2]; } named[2];
        uniform Anonymous { ivec2 loose; };"""
    body = """color = vec4(
        lamps[which].m[1][2] + lamps[1].weights[1] + lamps[1].weights[2] + float(lamps[1].on),
        float(big >> 28) + unset + initialized,
        named[1].m[2][0] + named[0].rest[1] + loose.y,
        255.0 * (texture(lamps[1].map, vec2(0.9)).r + texture(lamps[0].map, p).r)) / 255.0;"""
    uniforms = {
        "lamps[1].m": [(1, 2), (3, 4), (5, 6)], "lamps[1].on": 7, "lamps[1].weights[0]": [10, 20], "which": 1,
        "lamps[1].map": Texture(GRID, "nearest"), "big": 0xF0000000, "Named[1].m": [(1, 2, 3), (4, 5, 6)],
        "Named[0].rest[1]": 40, "loose": (1, 100),
    }  # fmt: skip
    assert color_of(glsl_scene(main(body, declarations), uniforms=uniforms), backend) == [27, 18, 143, GRID[0, 3, 0]]


def test_a_long_uniform_array_is_indexed_by_each_pixel(backend):
    bones = np.arange(100 * 16).reshape(100, 4, 4) % 251
    fragment = main("color = bones[int(gl_FragCoord.x)][1] / 255.0;", "uniform mat4 bones[100];")
    found = picture(glsl_scene(fragment, uniforms={"bones": bones}, size=(100, 1)), backend)
    np.testing.assert_array_equal(found[0], bones[:, :, 1])


def test_the_material_overrides_a_built_in_uniform(backend):
    fragment = main("color = vec4(resolution, 0, 0) / 255.0;", "uniform vec2 resolution;")
    assert color_of(glsl_scene(fragment, size=(8, 4)), backend) == [8, 4, 0, 0]
    assert color_of(glsl_scene(fragment, uniforms={"resolution": (1, 2)}), backend) == [1, 2, 0, 0]


def test_attributes_of_every_kind_and_instances(backend):
    vertex = """#version 300 es
        in vec4 position; in ivec2 whole; in mat2 columns; in mat2 instanced; in float unused;
        flat out uvec4 bytes;
        void main() {
            gl_Position = position * vec4(0.5, 1, 1, 1) + vec4(float(gl_InstanceID) - 0.5, 0, 0, 0);
            bytes = uvec4(whole.y % 256, columns[1].x, instanced[0].y, gl_VertexID);
        }"""
    fragment = "#version 300 es\nflat in highp uvec4 bytes; out lowp vec4 c; void main() { c = vec4(bytes) / 255.0; }"
    mesh = sheet(attributes={"whole": [(0, 2**24 - 1)] * 4, "columns[0]": [(1, 2)] * 4, "columns[1]": [(3, 4)] * 4})
    shader, matrix = Shader.from_glsl(vertex, fragment), np.array([(5, 6), (7, 8)])
    materials = [Material(shader=shader, uniforms={"gl_InstanceID": i, "instanced": matrix + i}) for i in (0, 1)]
    found = picture(Scene([Node(mesh, material) for material in materials], size=(16, 8)), backend)
    assert found[0, 0].tolist() == [255, 3, 7, 2] and found[7, 15].tolist() == [255, 3, 8, 3]


def test_varyings_in_blocks_structs_arrays_and_matrices(backend):
    shared = "#version 330\nstruct Pair {{ float a[2]; mat2 m; }};\n{0} Block {{ Pair pair; flat int n; }} {1};"
    vertex = shared.format("out", "sent") + """ in vec4 position; void main() {
        sent.pair = Pair(float[](1, 2), mat2(3, 4, 5, 6)); sent.n = 7; gl_Position = position; }"""  # fmt: skip
    fragment = shared.format("in", "got") + """ out vec3 color; float early = got.pair.a[1];
        void main() { color = vec3(early, got.pair.m[1].x, got.n) / 255.0; }"""  # fmt: skip
    assert color_of(glsl_scene(fragment, vertex), backend) == [2, 5, 7, 255]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("texelFetch(map, ivec2(1, 3), 0)", GRID[0, 1]),
        ("texelFetchOffset(map, ivec2(1, 0), 1, ivec2(0, 1))", [9] * 3 + [255]),
        ("textureOffset(map, vec2(0.1), ivec2(-1, 2))", GRID[1, 3]),
        ("textureProj(map, vec4(1.2, 0.2, 9, 2))", GRID[3, 2]),
        ("textureGrad(map, vec2(0.1), vec2(0.5, 0), vec2(0))", [9] * 3 + [255]),
        ("textureLodOffset(map, vec2(0.1), 0.0, ivec2(1))", GRID[2, 1]),
        ("vec4(textureSize(map, 1), textureSize(cube, 0)) / 255.0", [2, 2, 1, 1]),
        ("texture(cube, vec3(0, -1, 0))", [30] * 3 + [255]),
        ("texture(unbound, p)", [0, 0, 0, 255]),
    ],
)
def test_texture_functions(backend, call, expected):
    uniforms = {
        "map": Texture(GRID, "nearest_mipmap_nearest", mipmaps=[np.full((2, 2), 9, np.uint8)]),
        "cube": CubeMap([np.full((1, 1), 10 * face, np.uint8) for face in range(6)], "nearest"),
    }
    fragment = main(f"color = {call};", "uniform sampler2D map, unbound; uniform samplerCube cube;")
    assert color_of(glsl_scene(fragment, uniforms=uniforms), backend) == list(expected)


def test_functions_that_python_shaders_lack(backend):
    x = ((np.arange(64) + 0.5) / 16 - 2).astype(np.float32)
    half = x.astype(np.float16).view(np.uint16)
    expected = {
        "sinh(x)": np.sinh(x), "cosh(x)": np.cosh(x), "asinh(x)": np.arcsinh(x), "acosh(x + 3.5)": np.arccosh(x + 3.5),
        "atanh(x / 3.0)": np.arctanh(x / 3), "modf(x, whole)": np.modf(x)[0], "pow(x, 2.0)": x * x,
        "float(packHalf2x16(vec2(0, x)) >> 16) / 1e4": half / 1e4,
        "unpackHalf2x16(packHalf2x16(vec2(x / 3.0))).x": (x / 3).astype(np.float16),
        "unpackSnorm2x16(packSnorm2x16(vec2(x))).y": x.clip(-1, 1),
        "float(isinf(exp(x + 1e3)))": np.ones(64), "float(floatBitsToUint(x) >> 31)": x < 0,
    }  # fmt: skip
    body = f"""float x = gl_FragCoord.x / 16.0 - 2.0, whole;
        int fixed_point = int(float[]({", ".join(expected)})[int(gl_FragCoord.y)] * 1048576.0);
        color = vec4((ivec4(fixed_point) >> ivec4(0, 8, 16, 24)) & 255) / 255.0;"""
    found = picture(glsl_scene(main(body), size=(64, len(expected))), backend).astype(np.uint8).view("<i4")[..., 0]
    np.testing.assert_allclose(found / 2**20, np.array(list(expected.values()), float), atol=3e-5)


def test_an_overload_of_a_built_in_function_leaves_the_others(backend):
    fragment = main("color = vec4(abs(-0.2), abs(true), 0, 0);", "float abs(bool b) { return 0.4; }")
    assert color_of(glsl_scene(fragment), backend) == [51, 102, 0, 0]


def test_macros_keep_their_tokens_apart(backend):
    fragment = main("color = vec4(-N, - -PASTE(0, x3), LEVEL, __LINE__) / 255.;", "")
    fragment = fragment.replace("in vec2", "#define N -1\n#define PASTE(a, b) \\\n a##b\nin vec2")
    material = Material(shader=Shader.from_glsl(fragment=fragment, constants={"LEVEL": 9}))
    assert color_of(Scene([Node(sheet(), material)], size=(4, 4)), backend) == [1, 3, 9, 7]


def test_the_alpha_cutoff_applies(backend):
    material = Material(shader=glsl_scene(main("color = vec4(p.x);")).nodes[0].material.shader, alpha_cutoff=0.5)
    found = picture(Scene([Node(sheet(), material)], size=(4, 4), background=(0, 0, 0, 0)), backend)
    assert found[0, :, 3].tolist() == [0, 0, 159, 223]


def test_files_pair_by_name_and_the_default_vertex_shader_fills_in(tmp_path, backend):
    text = "#version 330\r\n// café\r\nin vec2 uv; in float heat; out vec4 c;\r\nvoid main() { c = vec4(uv, heat, 1); }"
    (tmp_path / "a.frag").write_bytes(text.encode("latin-1"))
    mesh = sheet(uvs=[(0.2, 0.4)] * 4, attributes={"heat": [0.6] * 4})
    alone = Shader.from_file(tmp_path / "a.frag")
    (tmp_path / "a.vert").write_text(
        "\ufeff#version 330\nin vec4 position; out vec2 uv; out float heat;\n"
        "void main() { uv = vec2(1); heat = 0; gl_Position = position; }",
        encoding="utf-8",
    )
    paired = pickle.loads(pickle.dumps(Shader.from_file(tmp_path / "a.frag")))
    assert paired == Shader.from_file(tmp_path / "a.vert") != alone
    for shader, expected in ((alone, [51, 102, 153, 255]), (paired, [255, 255, 0, 255])):
        assert color_of(Scene([Node(mesh, Material(shader=shader))], size=(4, 4)), backend) == expected


@pytest.mark.parametrize("state", [State(), State(polygon_mode="line", line_width=3)], ids=["filled", "wide lines"])
def test_the_backends_agree_on_depth_and_ids_too(state):
    vertex = """#version 150
        in vec4 position; uniform mat4 model_view_projection; noperspective out vec2 line_a; flat out int surface;
        void main() { line_a = position.xy; surface = gl_VertexID; gl_Position = model_view_projection * position; }"""
    fragment = """#version 150
        noperspective in vec2 line_a; flat in int surface; out vec4 out_color;
        void main() { out_color = vec4(line_a + 0.5, surface / 24.0, gl_FrontFacing); }"""
    node = Node(shapes.cube(), Material(shader=Shader.from_glsl(vertex, fragment)), state)
    result = raster.compare(
        Scene([node], Camera(raster.look_at((2, 1.5, 3)), raster.perspective(40, 1, 1, 9)), (48, 48))
    )
    assert result.ok and result.checked == ("color", "depth", "ids") and len(np.unique(result.reference)) > 50


def test_the_driver_gets_the_shaders_own_lines():
    lines = [
        "#define HALF(x) (x) / 2.0",
        "    color = vec4(HALF(p), gain,   1);  // as it was written",
        "uniform float gain;",
    ]
    fragment = main(lines[1], f"\n{lines[0]}\n{lines[2]}")
    assert set(lines) <= set(program_of(glsl_scene(fragment).nodes[0].material.shader).glsl()[1].splitlines())
