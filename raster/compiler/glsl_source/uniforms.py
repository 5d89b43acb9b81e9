"""The uniforms of both stages: split as OpenGL names them, and each given its words or its texture unit."""

import itertools
from collections.abc import Collection, Mapping

from raster import limits
from raster.compiler import linker, std140
from raster.compiler.glsl_source import predefined, types
from raster.compiler.glsl_source.driver_text import driver_name
from raster.compiler.glsl_source.unit import Port, Unit
from raster.compiler.interface import Specialization
from raster.compiler.program import PlainUniform, Sampler
from raster.compiler.tree import SAMPLERS, Scalars, Type, Variable
from raster.compiler.vector import graph
from raster.errors import RasterError

_TEXTURE_UNITS = 32  # what drivers commonly have; one that has fewer says so
_UNBOUND = ("rgba8", "nearest", None, "nearest")  # the format and filters for a sampler without a texture


class Uniforms:
    """plain: by name. values: those of the variables that are read. builtins: the offsets of the built-in uniforms."""

    def __init__(self, specialization: Specialization, builtin_types: Mapping[str, Type]) -> None:
        self.plain: dict[str, PlainUniform] = {}
        self.values: dict[Variable, Scalars] = {}
        self.samplers: dict[tuple[str | None, Type], Sampler] = {}
        self.builtins: dict[str, int] = {}
        self.words = 0
        self._specialization, self._builtin_types = specialization, builtin_types
        self._candidates: list[PlainUniform] = []  # the samplers, by the numbers that are their values
        self._declared: dict[str, Variable] = {}

    def add_stage(self, unit: Unit, active: Collection[Variable]) -> None:
        for port in unit.ports["uniform"]:
            variable, first = port.variable, self._declared.setdefault(port.name, port.variable)
            if first.type != variable.type:
                given, known = types.name_of(variable.type), types.name_of(first.type)
                raise RasterError(
                    f"{variable.where}: the uniform {port.name} is {given} here, but {known} at {first.where}"
                )
            if first.value and variable.value and [x.detail for x in first.value] != [x.detail for x in variable.value]:
                raise RasterError(f"{variable.where}: the uniform {port.name} has another initializer at {first.where}")
            values = self.add(unit, port, variable in active)
            self.values |= {variable: values} if variable in active else {}

    def add(self, unit: Unit, port: Port, is_active: bool = True) -> Scalars:
        """The values of a uniform, or of an attribute that the material gives, if it is active."""
        whole, values = port.variable, list[graph.Value]()
        initial = iter(whole.value or ())
        for name, type in types.leaves(port.name, whole.type, _is_plain):
            own = Variable(name, type, "uniform", whole.where, tuple(itertools.islice(initial, type.size)) or None)
            glsl = driver_name(unit, name) if whole.kind == "uniform" else f"out_constant{len(self.plain)}"
            known = self.plain.setdefault(name, PlainUniform(own, None, glsl, self._builtin(own)))
            known.variable.value = known.variable.value or own.value
            if is_active and known.glsl != glsl and whole.kind == "uniform":
                raise RasterError(f"{whole.where}: the stages' versions differ on whether {name} is a reserved name")
            if is_active:
                values += self._sampler_number(known) if types.is_opaque(type) else self._numbers(known)
        return tuple(values)

    def _builtin(self, uniform: Variable) -> str | None:
        """A uniform that is declared like a built-in one is that, unless it has a value of its own."""
        known = predefined.VARIABLES["vertex"].get(uniform.name)
        name = str(known.name) if known else uniform.name
        is_alike = self._builtin_types.get(name) == uniform.type and uniform.type not in SAMPLERS
        return name if is_alike and not uniform.value and not self._specialization.get("given", uniform.name) else None

    def _numbers(self, uniform: PlainUniform) -> Scalars:
        variable, offset = uniform.variable, uniform.offset
        offset = self.builtins.get(uniform.builtin or "") if offset is None else offset
        if offset is None:
            offset, self.words = self.words, self.words + std140.layout([variable])[1]
            limits.check(self.words, types.MAX_SCALARS, f"words of uniforms at {variable.where}")
            self.builtins |= {uniform.builtin: offset} if uniform.builtin else {}
        self.plain[variable.name] = uniform._replace(offset=offset)
        return linker.uniform_values(variable, offset)

    def _sampler_number(self, uniform: PlainUniform) -> Scalars:
        self._candidates.append(uniform)
        return (graph.constant(len(self._candidates) - 1, graph.INT),)

    def sampler(self, number: int) -> Sampler:
        """A sampler gets its texture unit when a look-up first reaches it. Those with the same texture share one."""
        variable, _, glsl, _ = self._candidates[number]
        kind = self._specialization.get("sampler", variable.name)
        key = self._specialization.get("first with texture", variable.name) or (kind and variable.name), variable.type
        if key not in self.samplers:
            limits.check(len(self.samplers) + 1, _TEXTURE_UNITS, f"textures at {variable.where}")
            sampler = linker.sampler_of(variable, len(self.samplers), glsl, kind or (None, *_UNBOUND))
            self.samplers[key] = sampler if kind else sampler._replace(name="")
        elif glsl not in self.samplers[key].glsl.split():
            self.samplers[key] = self.samplers[key]._replace(glsl=f"{self.samplers[key].glsl} {glsl}")
        return self.samplers[key]


def _is_plain(type: Type) -> bool:
    return not type.fields and not (type.length and types.is_opaque(type))
