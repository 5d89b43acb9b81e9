"""A shader and the facts of its use become a program: a graph for the CPU, and GLSL for OpenGL."""

import contextlib
import functools
import os
import threading
import weakref
from collections.abc import Hashable, Iterator
from typing import Any

from raster import limits
from raster.compiler import interface, std140
from raster.compiler.glsl.syntax import Names, type_name
from raster.compiler.interface import ABSENT, PADDING, Stages
from raster.compiler.program import Attribute, Program, Sampler, Varying
from raster.compiler.prune import prune, uniforms_of
from raster.compiler.python import names, source
from raster.compiler.python.names import Facts
from raster.compiler.python.source import Source
from raster.compiler.tree import SAMPLER, Numbers, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, INT, Input
from raster.compiler.vector.lowering import Lowering
from raster.errors import RasterError
from raster.scene.shader import Shader

FactList = frozenset[tuple[tuple[str, str], Hashable]]
BUILT_IN = "raster/shading/shaders/materials.py"
# Drivers get `noperspective` wrong where they clip a corner behind the eye, so the stages scale by w themselves.
QUALIFIERS = {"smooth": "smooth", "flat": "flat", "screen": "smooth"}

# Every program that is still in use, by its shader and the facts that it depends on.
_programs: "weakref.WeakValueDictionary[tuple[Shader, FactList], Program]" = weakref.WeakValueDictionary()
_locks: dict[int, threading.Lock] = {}


@functools.lru_cache(256)
def link(shader: Shader, facts: FactList) -> Program:
    """The program for a shader. Facts that the shader does not depend on make no difference."""
    noted = Facts(dict(facts))
    program = compiled(shader, noted)
    # One lock for each process: a forked child may inherit a lock that some other thread of its parent held.
    with _locks.setdefault(os.getpid(), threading.Lock()):
        return _programs.setdefault((shader, frozenset(noted.used.items())), program)


def compiled(shader: Shader, facts: Facts) -> Program:
    with _nesting_refused(shader):
        return _Linker(shader, facts).program()


@contextlib.contextmanager
def _nesting_refused(shader: Shader) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise RasterError(f"{shader.filename}: the shader's calls and expressions are nested too deeply") from None


@functools.lru_cache(64)
def _parsed(text: str, filename: str, origins: tuple[tuple[int, str, int], ...]) -> Source:
    file = Source(text, filename, origins)
    is_shipped = filename == BUILT_IN and text == source.shipped_text("materials.py")
    return file.collect() if is_shipped else file.screen(names.language())


def parse(shader: Shader) -> Source:
    """The shader's source, once all that is not in the language has been refused."""
    return _parsed(shader.source, shader.filename, shader.origins)


class _Linker:
    def __init__(self, shader: Shader, facts: Facts) -> None:
        self._shader, self._facts = shader, facts
        self._stages = stages = interface.check(shader, parse(shader), facts)
        self._names = Names()
        used = uniforms_of(stages.vertex, stages.fragment)
        self._members = [uniform for uniform in used if uniform.type != SAMPLER]
        self._offsets, self._words = std140.layout(self._members)
        textures = [uniform for uniform in used if uniform.type == SAMPLER]
        limits.check(len(textures), limits.SHADER_INPUTS, f"textures in {shader.filename}")
        limits.check(self._words, limits.UNIFORM_WORDS, f"words of uniforms in {shader.filename}")
        self._samplers = {uniform: self._sampler(uniform, unit) for unit, uniform in enumerate(textures)}

    def program(self) -> Program:
        vertex, fragment, _, declared = self._stages
        uniforms: dict[Variable, Any] = {member: self._uniform(member) for member in self._members}
        uniforms |= {variable: (sampler,) for variable, sampler in self._samplers.items()}
        outputs = Lowering(uniforms, vertex).run([self._attribute(parameter) for parameter in vertex.parameters])
        lowering = Lowering(uniforms, fragment)
        results = lowering.run([_fragment_input(parameter, outputs) for parameter in fragment.parameters])

        varyings = _varyings(self._stages, outputs)
        prune(vertex, [varying.name for varying in varyings])
        widths = ((parameter.name, self._facts.get("attribute", parameter.name)) for parameter in vertex.parameters)
        attributes = tuple(Attribute(name, width) for name, width in widths if width)

        @functools.cache
        def glsl() -> tuple[str, str]:
            from raster.compiler.glsl.stages import Interface, stage_texts

            with _nesting_refused(self._shader):
                return stage_texts(
                    self._stages, Interface(attributes, varyings, self._members, self._samplers, outputs)
                )

        shader = self._shader
        return Program(
            shader.fragment if shader.filename == BUILT_IN else f"{shader.fragment} in {shader.filename}",
            attributes,
            varyings,
            tuple(self._samplers.values()),
            self._words,
            outputs[None],
            results.get(None, (graph.constant(0),) * 4),
            lowering.discard,
            tuple(lowering.lookups),
            glsl,
            self._offsets,
            declared,
        )

    def _sampler(self, uniform: Variable, unit: int) -> Sampler:
        kind = self._facts.get("sampler", uniform.name)
        if kind is None:
            hint = source.nearest(uniform.name, self._facts.names("sampler"))
            raise RasterError(f"{uniform.where}: the material's uniforms have no texture {uniform.name!r}{hint}")
        return Sampler(uniform.name, unit, kind[0], kind[1], self._names.of(uniform, uniform.name))

    def _uniform(self, member: Variable) -> Numbers:
        words = (self._offsets[member.name] + word for word in std140.words(member.type))
        if member.type.scalar == BOOL:
            return tuple(graph.apply("ne", graph.uniform(word, INT), 0) for word in words)
        return tuple(graph.uniform(word, member.type.scalar) for word in words)

    def _attribute(self, parameter: Variable) -> Numbers:
        width = self._facts.get("attribute", parameter.name) or 0
        padding = PADDING if width else ABSENT[parameter.name]
        return tuple(
            graph.source(Input("attribute", parameter.name, part)) if part < width else graph.constant(padding[part])
            for part in range(parameter.type.rows)
        )


def _fragment_input(parameter: Variable, outputs: dict[str | None, Numbers]) -> Numbers:
    """A varying's component that is the same at every vertex is taken as it is, not interpolated."""
    if parameter.name == "front_facing":
        return (graph.source(Input("front_facing")) > 0.5,)
    if parameter.name == "frag_coord":
        return tuple(graph.source(Input("frag_coord", component=part)) for part in range(4))
    return tuple(
        graph.source(Input("varying", parameter.name, part), value.type) if value.varies else value
        for part, value in enumerate(outputs[parameter.name])
    )


def _varyings(stages: Stages, outputs: dict[str | None, Numbers]) -> tuple[Varying, ...]:
    """Constants are left out, and what depends on uniforms alone is flat."""
    members, varyings = Names(Names()), []
    for variable in stages.varyings:
        components = outputs[variable.name]
        if not all(value.is_constant for value in components):
            interpolation = str(variable.interpolation) if any(value.varies for value in components) else "flat"
            glsl = QUALIFIERS[interpolation], type_name(variable.type), members.of(variable, variable.name)
            varyings.append(Varying(variable.name, interpolation, components, glsl))
    return tuple(varyings)
