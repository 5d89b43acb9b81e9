"""GLSL programs: a shader's two stages, completed by the files in `glsl/`, and compiled once per process."""

import ctypes
import functools
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gl_backend import gl
from gl_backend.buffers import VERTEX_NUMBER
from gl_backend.objects import Name, create
from gl_backend.uniforms import PlainUniforms
from raster.compiler.program import Program
from raster.errors import BackendUnavailableError

SHADER_BLOCK, SURFACE_BLOCK = 0, 1  # the binding points of the uniform blocks `Uniforms` and `SurfaceUniforms`
# What the surface pass reads after the shader's own attributes, by the macro that holds its location.
SURFACE_ATTRIBUTES = {"position_location": "position", "normal_location": "normal", "number_location": VERTEX_NUMBER}


class Variant(NamedTuple):
    """The options of the code that wraps a shader. The GLSL files see each field as a macro, in capitals.

    corners: of the mesh's primitives.
    surface: write ids, weights, normals and view depth instead of a colour.
    expanded: a geometry shader makes triangles of the lines, or of the triangles' edges or corners.
    as_points: the primitives are drawn as points.
    scissored: the fragment shader repeats the scissor test.
    line_by_line: each triangle is stored three times, and the geometry shader draws one edge of each copy.
    """

    corners: int
    surface: bool
    expanded: bool
    as_points: bool
    scissored: bool
    multisampled: bool
    line_by_line: bool = False

    @property
    def geometry_vertices(self) -> int:
        """The most that the geometry shader emits for one primitive."""
        per_part = 4 if self.multisampled or self.as_points else 8
        return per_part * (3 if self.corners == 3 and not self.line_by_line else 1)


_linked: WeakKeyDictionary[Program, dict[Variant | str, Name]] = WeakKeyDictionary()
_plain: WeakKeyDictionary[Program, dict[Name, PlainUniforms]] = WeakKeyDictionary()


def drawing_program(program: Program, variant: Variant | str) -> Name:
    """With the name of a stage as the variant, it is the program that finds that stage's endless loops."""
    variants = _linked.setdefault(program, {})
    if variant not in variants:
        sources = _checking_sources(program, variant) if isinstance(variant, str) else _sources(program, variant)
        name = _link(program.name, sources)
        for block, binding in ((b"Uniforms", SHADER_BLOCK), (b"SurfaceUniforms", SURFACE_BLOCK)):
            if (index := gl.glGetUniformBlockIndex(name, block)) != gl.GL_INVALID_INDEX:
                gl.glUniformBlockBinding(name, index, binding)
        gl.glUseProgram(name)
        for sampler in program.samplers:
            for uniform in sampler.glsl.split():
                gl.glUniform1i(gl.glGetUniformLocation(name, uniform.encode()), sampler.unit)
        variants[variant] = name
    return variants[variant]


def plain_uniforms(program: Program, name: Name) -> PlainUniforms:
    """`name` is one of the program's linked variants."""
    known = _plain.setdefault(program, {})
    if name not in known:
        known[name] = PlainUniforms(name, program.plain_uniforms or {})
    return known[name]


@functools.cache
def first_sample_program() -> Name:
    """Copies sample 0 of the multisampled texture on unit 0."""
    return _link("first sample", {"vertex": [_file("cover")], "fragment": [_file("first_sample")]})


def _sources(program: Program, variant: Variant) -> dict[str, list[str]]:
    """The parts of each stage. The position is invariant, so that both passes cover the same samples."""
    locations = {macro: location for location, macro in enumerate(SURFACE_ATTRIBUTES, len(program.attributes))}
    shared = _macros(**variant._asdict(), **locations) + _file("shared")
    vertex, fragment = program.glsl()
    sources = {
        "vertex": [*_invariant(vertex), shared, _file("vertex")],
        "fragment": [fragment, shared, _file("line_coverage"), _file("fragment")],
    }
    if variant.expanded:
        shared += _macros(max_vertices=variant.geometry_vertices)
        sources["geometry"] = [shared, _varyings(program), _file("line_coverage"), _file("geometry")]
    return sources


def _invariant(vertex: str) -> list[str]:
    """The vertex stage with an invariant position. That declaration must follow any `#extension`."""
    first, _, rest = vertex.partition("\n") if vertex.startswith("#extension") else ("", "", vertex)
    return [first, "invariant gl_Position;", rest]


def _checking_sources(program: Program, checked: str) -> dict[str, list[str]]:
    return {
        stage: [text, _macros(vertex_stage=stage == "vertex", checks_vertices=checked == "vertex"), _file("endless")]
        for stage, text in zip(("vertex", "fragment"), program.glsl(), strict=True)
    }


def _varyings(program: Program) -> str:
    """The shader's varyings as the geometry stage needs them: their declarations, and a statement to pass each on."""
    members = " ".join("{} {} {};".format(*varying.glsl) for varying in program.varyings)
    blocks = f"in Varyings {{ {members} }} corners[]; out Varyings {{ {members} }} varyings;" if members else ""
    statements = (f"PASS_{varying.glsl[0].upper()}({varying.glsl[2]});" for varying in program.varyings)
    return f"#define DECLARE_VARYINGS {blocks}\n#define PASS_VARYINGS {' '.join(statements)}"


def _macros(**macros: int) -> str:
    return "".join(f"#define {name.upper()} {int(value)}\n" for name, value in macros.items())


@functools.cache
def _file(name: str) -> str:
    return (Path(__file__).parent / "glsl" / f"{name}.glsl").read_text(encoding="utf-8")


def _link(title: str, sources: dict[str, list[str]]) -> Name:
    program = create("Program")
    for stage, parts in sources.items():
        source = "\n".join(["#version 330 core", *parts])
        shader = gl.glCreateShader(gl.constant(f"{stage}_shader"))
        gl.glAttachShader(program, shader)
        gl.glDeleteShader(shader)  # It now lives exactly as long as the program.
        gl.glShaderSource(shader, 1, ctypes.byref(ctypes.c_char_p(source.encode())), None)
        gl.glCompileShader(shader)
        _check("Shader", shader, gl.GL_COMPILE_STATUS, f"compile the {stage} stage of {title!r}")
    gl.glLinkProgram(program)
    _check("Program", program, gl.GL_LINK_STATUS, f"link the shader {title!r}")
    return program


def _check(kind: str, name: int, status: int, doing: str) -> None:
    succeeded = ctypes.c_int()
    getattr(gl, f"glGet{kind}iv")(name, status, ctypes.byref(succeeded))
    if not succeeded:
        log = ctypes.create_string_buffer(400)
        getattr(gl, f"glGet{kind}InfoLog")(name, len(log), None, log)
        reason = " ".join(log.value.decode(errors="replace").split())
        raise BackendUnavailableError(f"the OpenGL driver failed to {doing}: {reason}")
