"""The course: a starter file, and checking a student's rasterizer one step at a time."""

import importlib.util
import keyword
import string
import textwrap
from collections.abc import Callable
from pathlib import Path

from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import FEATURES, features_of
from raster.conformance.results import FAILED, PASSED, Conformance
from raster.conformance.steps import LAST_CASE, STEPS
from raster.errors import RasterError, shown

NEXT = "next"
_WIDTH = 100
_MANY_FAILURES = 15


def cases_of(number: int) -> list[Case]:
    cases = {case.name: case for case in (*select(None), LAST_CASE)}
    return [cases[name] for name in STEPS[number - 1].advice]


def write_starter(path: Path) -> str:
    """Returns the name by which the file is imported from its folder."""
    module = path.stem
    if path.suffix != ".py" or not module.isidentifier() or keyword.iskeyword(module):
        raise RasterError(f"{path}: Python must be able to import the file, so name it like my_rasterizer.py")
    if not path.exists() and importlib.util.find_spec(module):
        raise RasterError(f"{path}: Python already has a module called {module}; choose another name")
    cases = [case for number in range(len(STEPS)) for case in cases_of(number + 1)]
    taught = {feature for case in cases for feature in features_of(case.scene)}
    others = " ".join(f'"{feature}",' for feature in FEATURES if feature not in taught)
    template = string.Template(Path(__file__).with_name("starter.txt").read_text(encoding="utf-8"))
    text = template.substitute(module=module, unsupported=textwrap.indent(textwrap.fill(others, 108), " " * 8))
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise RasterError(f"{path} exists already, and may hold your work; choose another name") from None
    return module


def check(step: str, run_cases: Callable[[list[Case]], Conformance]) -> tuple[int, Conformance]:
    """The result of the step with this number; or for `NEXT`, of the first that fails, or else of the last."""
    numbers = [number for number in range(1, len(STEPS) + 1) if step in (NEXT, str(number))]
    if not numbers:
        raise RasterError(f"--step must be {NEXT} or a number from 1 to {len(STEPS)}, not {shown(step)}")
    for number in numbers:
        run = run_cases(cases_of(number))
        if not is_passed(run):
            break
    return number, run


def is_passed(run: Conformance) -> bool:
    """In the course, a case that was skipped is still to be done."""
    return all(result.status == PASSED for result in run.results.values())


def introduction(number: int) -> list[str]:
    step = STEPS[number - 1]
    heading = f"Step {number} of {len(STEPS)}: {step.title}"
    return ["", heading, *_paragraph(step.task), f"  Read docs/guide/{step.chapter}."]


def feedback(number: int, run: Conformance, with_earlier: bool, backend: str) -> list[str]:
    """What passed, and what to try next. `with_earlier` says that the steps before this one were checked too."""
    step, last = STEPS[number - 1], number - (not is_passed(run))
    first = 1 if with_earlier else number
    lines = [f"passed  step {each}: {STEPS[each - 1].title}" for each in range(first, last + 1)]
    if is_passed(run):
        return lines + (introduction(number + 1) if number < len(STEPS) else _conclusion(backend))
    wrong = [result for result in run.results.values() if result.status != PASSED]
    failure = min(wrong, key=lambda result: [*step.advice, result.name].index(result.name))
    lines += [
        *introduction(number),
        "",
        f"Cases passed so far: {len(run.results) - len(wrong)} of {len(run.results)}",
    ]
    lines += [f"FAILED {failure.name}", *_paragraph(failure.rule), *_paragraph(failure.message)]
    if failure.name in step.advice:
        lines += ["", "Try this:", *_paragraph(step.advice[failure.name])]
    lines += ["", "To see your picture beside the right one, add --report report, and open report/index.html."]
    return lines[1:] if not lines[0] else lines


def invitation(run: Conformance, backend: str | None) -> list[str]:
    """For a whole run of the suite that looks like a first attempt."""
    is_first_attempt = backend is not None and ":" in backend and run.counts[FAILED] >= _MANY_FAILURES
    return ["To take these one at a time, with advice, add --step next."] if is_first_attempt else []


def _conclusion(backend: str) -> list[str]:
    return [
        "",
        "That was the last step. Draw a mesh file with your rasterizer:",
        f"  raster render model.obj -o model.png --size 200x150 --backend {backend}",
        "To go on, take a feature such as blending or mipmaps out of `unsupported`, and run without --step.",
    ]


def _paragraph(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
