"""A stage's own text, adapted to the wrapper that the OpenGL backend puts around every shader.

The driver compiles the user's functions and uniform declarations as they were written, so it is an independent witness
of this front end. Inputs and outputs become global variables, which the entry point copies, and macros rename what
GLSL 3.30 or the wrapper reserves.
"""

import re
from collections.abc import Sequence

from raster.compiler.glsl import syntax
from raster.compiler.glsl_source import predefined, textures, types
from raster.compiler.glsl_source.unit import PREFIX, Edit, Unit, applied, is_builtin

_PACKING = re.compile(r"\b(un)?pack(Half|[SU]norm)2x16\b")
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(version|extension|pragma|line)\b((?!/[*/]).)*", re.MULTILINE)
# The driver would expand these otherwise than the shader's own version does, or would refuse them.
_NEEDS_PREPROCESSING = re.compile(r"\bGL_\w|__|\\\n|[^\t\n -~]")


def driver_name(unit: Unit, path: str) -> str:
    """An identifier, or a path such as `lights[0].color`, as the driver knows it."""
    return re.sub(r"[A-Za-z_]\w*", lambda name: PREFIX * _is_renamed(unit, name[0]) + name[0], path)


def _is_renamed(unit: Unit, name: str) -> bool:
    if name in unit.predefined:
        return name not in predefined.DRIVERS_OWN
    if name not in unit.declared_names:
        return any(name == called for called, _ in unit.old_calls)
    if is_builtin(name):  # A local variable may hide it, and the checker has renamed the shader's own overloads.
        return not isinstance(unit.scopes[0].get(name, []), list)
    return name.startswith(PREFIX) or syntax.is_reserved(name)


def stage_text(unit: Unit, declarations: Sequence[str], head: str, body: Sequence[str], loops: Sequence[str]) -> str:
    """`head` and `body` are the entry point's. `declarations` and `body` use the names that `driver_name` gives."""
    names = sorted({*unit.declared_names, *unit.predefined, *(name for name, _ in unit.old_calls)})
    renamed = [name for name in names if _is_renamed(unit, name)]
    edits = list(unit.edits)
    for where, start, end in unit.conditions:
        if where in loops:
            edits += (
                Edit(start, start, "out_goes_on(("),
                Edit(end, end, f"{'true' * (start == end)}), {loops.index(where)})"),
            )
    text, macros = _edited(unit, edits, renamed)
    lines = [
        *["#extension GL_ARB_shading_language_packing : require"] * bool(_PACKING.search(unit.source.text)),
        *_predefined(unit),
        *[syntax.LOOP_GUARD] * bool(loops),
        *(f"#define {name} {PREFIX}{name}" for name in renamed),
        *(f"#define {name} {value}" for name, value in unit.source.constants.items() if name in macros),
        "#line 1",
        text.rstrip(),
        "",
        *(f"#undef {name}" for name in macros),
        "void out_initialize() {" + "".join(f" {line}" for line in unit.late_initializers) + " }",
        *(f"#undef {name}" for name in renamed),
        *declarations,
        f"{head} {{",
        *(f"    {line}" for line in body),
        "}",
    ]
    return "\n".join(lines) + "\n"


def _predefined(unit: Unit) -> list[str]:
    """The variables and functions that the shader takes for granted, and that GLSL 3.30 lacks or the wrapper sets."""
    lines = []
    for name, variable in unit.predefined.items():
        declared = f"{types.name_of(variable.type)} {PREFIX}{name}"
        if name in predefined.DRIVERS_OWN:
            continue
        if variable.value is not None:
            lines.append(f"const {declared} = {variable.value[0].detail};")
        else:
            lines.append(f"{'uniform ' * (variable.kind == 'uniform')}{declared};")
    for name, given in unit.old_calls:
        parameters = ", ".join(f"{types.name_of(type)} a{number}" for number, type in enumerate(given))
        call = f"{textures.modern_name(name)}({', '.join(f'a{number}' for number in range(len(given)))})"
        result = call if given else f"{PREFIX}gl_ModelViewProjectionMatrix * {PREFIX}gl_Vertex"
        lines.append(f"vec4 {PREFIX}{name}({parameters}) {{ return {result}; }}")
    return lines


def _edited(unit: Unit, edits: list[Edit], renamed: list[str]) -> tuple[str, Sequence[str]]:
    """The text, and the macros that it defines. Lines without edits are the original ones, if that is safe."""
    source, edited = unit.source, applied(unit.source.text, edits)
    original = _DIRECTIVE.sub("", source.original)
    if _NEEDS_PREPROCESSING.search(original) or set(source.macros) & set(renamed):
        return edited, ()
    lines = original.split("\n")
    for number, (before, after) in enumerate(zip(source.text.split("\n"), edited.split("\n"), strict=True)):
        if before != after:
            line = lines[number]
            if line.count("(") != line.count(")") or "/*" in line or "*/" in line:  # It may be tied to another line.
                return edited, ()
            lines[number] = line[: len(line) - len(line.lstrip())] + after.strip()
    return "\n".join(lines), source.macros
