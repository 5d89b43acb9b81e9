"""What is wrong or not supported is a RasterError with the file, the line and the construct."""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
import random_glsl
from glsl_probes import VERTEX, glsl_scene, main
from shader_probes import sheet

from raster import RasterError, Shader
from raster.planning.listing import program_of
from raster.planning.plan import Planner

SHADERS = Path(__file__).parents[2] / "scenes" / "shaders"


def refusal(*arguments, **options):
    with pytest.raises(RasterError) as caught:
        Planner().plan(glsl_scene(*arguments, **options))
    return str(caught.value)


@pytest.mark.parametrize(
    ("body", "declarations", "line", "complaint"),
    [
        ("color = vec4(1)", "", 5, "is a `;` missing"),
        ("color = colour;", "", 4, "colour is not declared; did you mean 'color'?"),
        ("color = vec3(1);", "", 4, "must be vec4, not vec3"),
        ("color = vec4(p, p, p);", "", 4, "a vec4 cannot be made from (vec2, vec2, vec2)"),
        ("int i = 1.0;", "", 4, "must be int, not float"),
        ("uint u = 1u + 1;", "", 4, "uint + int is not defined"),
        ("p.x = 1.0;", "", 4, "p is read-only"),
        ("color.xx = p;", "", 4, "repeats a component"),
        ("color.x = p[2];", "", 4, "index 2 is out of range"),
        ("color = max(p, 1, 2);", "", 4, "there is no max(vec2, int, int)"),
        ("color = textureGather(s, p);", "uniform sampler2D s;", 4, "textureGather is not declared"),
        ("color = texture(s, p.xyy);", "uniform sampler3D s;", 4, "sampler3D is not supported"),
        ("color.x = texture(s, p.xyy);", "uniform sampler2DShadow s;", 4, "sampler2DShadow is not supported"),
        ("gl_FragDepth = 0.5;", "", 4, "gl_FragDepth is not supported"),
        ("color = gl_LightSource[0].diffuse;", "", 4, "gl_LightSource is not supported"),
        ("color = second = vec4(1);", "out vec4 second;", 2, "second colour output"),
        ("id = 1;", "out int id;", 2, "only floats are supported"),
        ("double d;", "", 4, "double is not a type of GLSL 3.30"),
        ("float a[2][2];", "", 4, "arrays of arrays"),
        ("float a[1000000];", "", 4, "more than the limit of 16,384"),
        ("color.x = f(1);", "int f(int n) { return f(n); }", 2, "f calls itself"),
        ("f();", "void f();", 2, "has no body"),
        ("break;", "", 4, "`break` is not allowed here"),
        ("switch (1) { case 1: case 1: break; }", "", 4, "already has the case 1"),
        ("for (;;) color.x++;", "", 4, "this loop never ends"),
        ("color.x = q;", "in float q;", 2, "the vertex shader does not output q"),
        ("", "layout(origin_upper_left) in vec4 gl_FragCoord;", 2, "layout(origin_upper_left) is not supported"),
        ('#include "other.glsl"', "", 4, "#include is not supported"),
        ("#extension GL_ARB_gpu_shader5 : require", "", 4, "GL_ARB_gpu_shader5 is not supported"),
        ("#error too old", "", 4, "#error too old"),
        ("#if (1 << 3) == 8 \n#if 1 << 99999999999\n#endif\n#endif", "", 5, "a shift by 64"),
        ("#if 1", "", 4, "unterminated"),
        ("#version 330", "", 4, "#version must come first"),
        ("color = vec4(1) \N{MULTIPLICATION SIGN} 2;", "", 4, "GLSL has no character"),
    ],
)
def test_in_the_fragment_shader(body, declarations, line, complaint):
    message = refusal(main(body, declarations))
    assert message.startswith(f"<fragment shader>:{line}: ") and complaint in message


def test_glsl_es_has_no_implicit_conversions():
    assert "float + int is not defined" in refusal("#version 100\nvoid main() { gl_FragColor = vec4(1.0 + 1); }")


def test_inputs_that_do_not_fit():
    fragment = main("color = vec4(p, gain);", "uniform vec2 gain;")
    assert "did you mean 'gain'?" in refusal(fragment, uniforms={"gian": (1, 2)})
    assert "<fragment shader>:2: the uniform gain must be vec2" in refusal(fragment, uniforms={"gain": 1})
    assert "<vertex shader>:2: the shader needs the attribute aPos" in refusal(
        fragment, VERTEX.replace("position", "aPos")
    )
    vertex, mesh = VERTEX.replace("p = position.xy", "p = vec2(n)"), sheet(attributes={"n": np.full(4, 2**25)})
    assert "n goes beyond 16,777,216" in refusal(fragment, vertex.replace("in vec4", "in int n; in vec4"), mesh=mesh)


@pytest.mark.parametrize(
    ("declarations", "complaint"),
    [
        ("\n#define A0 1\n" + "".join(f"#define A{n + 1} A{n}+A{n}\n" for n in range(40)) + "int a = A40;", "too much"),
        ("int a = " + "(" * 5000 + "1" + ")" * 5000 + ";", "nested too deeply"),
        ("struct S0 { int a; };" + "".join(f"struct S{n + 1} {{ S{n} a, b; }};" for n in range(40)), "the limit"),
        (
            "int f0(int a) { return a * a; }"
            + "".join(f"int f{n + 1}(int a) {{ return f{n}(a) + f{n}(-a); }}" for n in range(40))
            + "int a = f40(int(p.x));",
            "limit of 20,000 operations",
        ),
    ],
    ids=["macros", "parentheses", "structs", "calls"],
)
def test_work_is_bounded(declarations, complaint):
    assert complaint in refusal(main("", declarations))


def mutated(text, generator):
    tokens = re.findall(r"\w+|\s+|.", text)
    words = [token for token in tokens if token.strip()]
    for _ in range(generator.randint(1, 2)):
        place = generator.choice([place for place, token in enumerate(tokens) if token.strip()])
        alike = [word for word in words if word[0].isalpha() == tokens[place][0].isalpha()]
        tokens[place] = generator.choice(["", generator.choice(alike), f"{tokens[place]} {generator.choice(words)}"])
    return "".join(tokens)


def test_mutated_shaders_compile_or_are_refused():
    """RASTER_GLSL_MUTATIONS sets how many are tried."""
    originals = [[(SHADERS / f"fractal.{suffix}").read_text() for suffix in ("vert", "frag")], random_glsl.program(28)]
    outcomes = set()
    for seed in range(int(os.environ.get("RASTER_GLSL_MUTATIONS", 200))):
        generator = random.Random(seed)
        stages, stage = list(generator.choice(originals)), generator.choice([0, 1, 1])
        stages[stage] = mutated(stages[stage], generator)
        try:
            program_of(Shader.from_glsl(*stages)).glsl()
            outcomes.add("compiled")
        except RasterError as error:
            assert re.match(r"<(vertex|fragment) shader>:\d+: [^\n]+$", str(error)), seed
            outcomes.add("refused")
    assert outcomes == {"compiled", "refused"}
