"""Numbers, tables and a shader's values as lines of text."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath

from raster.errors import printable
from raster.tracing.records import LightTerms, Matrix, Variable


def number_text(number: float, digits: int = 6) -> str:
    return f"{number + 0.0:.{digits if 1e-2 <= abs(number) < 1e6 else 3}g}"


def depth_text(depth: float) -> str:
    """Enough digits to tell neighbouring depths apart."""
    return f"{depth:.8f}" if depth == 0 or abs(depth) >= 0.125 else f"{depth:.9g}"


def vector_text(numbers: Sequence[float]) -> str:
    return f"({', '.join(number_text(number, 7 if abs(number) >= 100 else 5) for number in numbers)})"


def matrix_lines(named: dict[str, Matrix]) -> list[str]:
    """Side by side."""
    blocks = []
    for name, matrix in named.items():
        cells = [[number_text(number, 4) for number in row] for row in matrix]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        blocks.append([name, *(f"| {'  '.join(map(str.rjust, row, widths))} |" for row in cells)])
    return columns(list(zip(*blocks, strict=True)), gap=6)


def columns(table: Sequence[Sequence[str]], gap: int = 2) -> list[str]:
    """Only the last column may hold styles."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [(" " * gap).join([*map(str.ljust, row[:-1], widths), row[-1]]) for row in table]


def indented(lines: Iterable[str], spaces: int = 2) -> list[str]:
    return [" " * spaces + line for line in lines]


def shortened(lines: list[str], most: int, what: str) -> list[str]:
    """At most so many lines: the first, a count of those that are left out, and the last ones."""
    if len(lines) <= most:
        return lines
    return [lines[0], f"... {len(lines) - most + 1:,} more {what}", *lines[len(lines) - most + 2 :]]


def light_table(lights: Sequence[LightTerms]) -> list[str]:
    """A row for each light, and their sum."""

    def rgb(color: Sequence[float]) -> str:
        return " ".join(f"{channel + 0.0:5.3f}" for channel in color)

    table = [["light", "arrives", "n.l", "shadow", "diffuse", "specular"]]
    for light in lights:
        factors = [rgb(light.factors.get(name, ())) for name in ("radiance", "n_dot_l", "shadow")]
        table.append([light_name(light), *factors, rgb(light.diffuse), rgb(light.specular)])
    diffuse, specular = ([sum(getattr(each, part)[n] for each in lights) for n in range(3)] for part in table[0][4:])
    total = rgb([a + b for a, b in zip(diffuse, specular, strict=True)])
    table.append(["sum", "", "", "", rgb(diffuse), f"{rgb(specular)}  = {total}"])
    has_shadows = any(light.factors.get("shadow", (1,)) != (1,) for light in lights)
    return columns(table if has_shadows else [row[:3] + row[4:] for row in table])


def light_name(light: LightTerms) -> str:
    return light.kind if light.index is None else f"{light.index} {light.kind}"


def variable_table(variables: Sequence[Variable]) -> list[str]:
    """A row for each assignment, with its file and line."""
    table = []
    for variable in variables:
        numbers = [str(each).lower() if isinstance(each, int) else number_text(each, 5) for each in variable.value]
        value = numbers[0] if len(numbers) == 1 else f"({', '.join(numbers)})"
        place = f"{printable(PurePath(variable.file).name)}:{variable.line}"
        remark = {"first": "  (the first time in the loop)", "after": "  (after the loop)"}.get(variable.loop or "", "")
        table.append([place, printable(variable.name), f"= {value}{remark}"])
    return columns(table)
