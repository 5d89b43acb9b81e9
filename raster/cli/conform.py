"""`raster conform`."""

import contextlib
import functools
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from raster.cli import drivers, options
from raster.cli.app import DIFFERENT
from raster.cli.printing import print_json, print_line, print_message, print_table
from raster.errors import RasterError


def command(
    *,
    backend: Annotated[
        str | None,
        typer.Option("--backend", metavar="NAME", help="What is judged: gl (default), cpu, textbook, module:Class."),
    ] = None,
    images: Annotated[
        Path | None, typer.Option("--images", metavar="DIR", help="Judge a folder with a PNG for each case instead.")
    ] = None,
    unsupported: Annotated[
        list[str] | None,
        typer.Option("--unsupported", metavar="LIST", help="Skip the cases that need these features, by commas."),
    ] = None,
    supported: Annotated[
        list[str] | None,
        typer.Option("--supported", metavar="LIST", help="Require, or export, the cases of these opt-in features."),
    ] = None,
    tie_rule: Annotated[
        str | None, typer.Option("--tie-rule", metavar="NAME", help="Require this fill rule, such as top-left.")
    ] = None,
    device: drivers.Device = None,
    require_gpu: drivers.RequireGpu = False,
    save_profile: Annotated[
        Path | None, typer.Option("--save-profile", metavar="FILE", help="Write the profile, for compare --profile.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="LIST", help="Just the cases whose names hold one of these, by commas."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option("--step", metavar="N", help="Check one step of the course, 1 to 10; or next, the first to fail."),
    ] = None,
    as_json: options.Json = False,
    junit: Annotated[Path | None, typer.Option("--junit", metavar="FILE", help="Write JUnit XML there.")] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="DIR", help="Write index.html and the pictures there.")
    ] = None,
    as_list: Annotated[bool, typer.Option("--list", help="List the cases, and run none.")] = False,
    export: Annotated[
        Path | None, typer.Option("--export", metavar="FILE", help="Write the cases as JSON, and run none.")
    ] = None,
) -> int:
    """Test a rasterizer against OpenGL's rules, one at a time.

    The fill rule, subpixel bits and sample positions are first found by drawing, and the cases are judged under them.
    The exit status is 1 if a case fails.

    Examples:
      raster conform --backend my_module:MyBackend --report report
      raster conform --backend my_rasterizer:Rasterizer --step next
      raster conform --export cases.json
      raster conform --images pictures --unsupported lines,stencil --junit conform.xml
    """
    from raster.conformance.exporting import export_cases

    patterns = options.parse_names(",".join(only)) if only else None
    for_runs = {"backend": backend, "images": images, "unsupported": unsupported, "junit": junit, "report": report}
    for_runs |= {"tie-rule": tie_rule, "device": device, "save-profile": save_profile, "step": step}
    having = options.parse_names(",".join(supported or ()))
    if export is not None:
        _refuse("export", for_runs | {"list": as_list, "json": as_json, "require-gpu": require_gpu})
        export_cases(export, only=patterns, supported=having)
        return 0
    if as_list:
        _refuse("list", for_runs | {"require-gpu": require_gpu, "supported": supported})
        _list(patterns, as_json)
        return 0

    from raster.conformance import course
    from raster.conformance.results import summary
    from raster.conformance.running import conform, run_cases
    from raster.diff.report import prepare_folder

    if step is not None:
        chosen = {"images": images, "only": only, "unsupported": unsupported, "supported": supported}
        _refuse("step", chosen | {"tie-rule": tie_rule}, "has its own cases")
        if backend is None:
            raise RasterError("--step checks your rasterizer: name it, as in --backend my_rasterizer:Rasterizer")
    if report is not None:
        options.check_writable(prepare_folder(report))
    for path in filter(None, (junit, save_profile)):
        options.check_writable(path)
    lacking = options.parse_names(",".join(unsupported or ()))
    driver = drivers.chosen_driver(device, require_gpu, backend in (None, "gl") and images is None)
    with driver, contextlib.redirect_stdout(sys.stderr):  # What a backend prints is no part of the result.
        if step is not None and backend is not None:
            number, run = course.check(step, functools.partial(run_cases, backend))
            lines, is_passed = course.feedback(number, run, step == course.NEXT, backend), course.is_passed(run)
        else:
            declared: dict[str, Any] = {"unsupported": lacking, "supported": having, "tie_rule": tie_rule}
            run = conform(backend, images=images, only=patterns, **declared)
            lines, is_passed = [*summary(run), *course.invitation(run, backend)], run.ok
    if save_profile is not None:
        run.save_profile(save_profile)
    if junit is not None:
        run.save_junit(junit)
    if report is not None:
        print_message(f"the report is {run.save_report(report)}")
    if as_json:
        print_json(run.to_dict())
    else:
        for line in lines:
            print_line(line)
    return 0 if is_passed else DIFFERENT


def _refuse(flag: str, others: Mapping[str, object], reason: str = "runs no case") -> None:
    if given := [name for name, value in others.items() if value]:
        raise RasterError(f"--{flag} {reason}, so it cannot go with --{given[0]}")


def _list(patterns: tuple[str, ...] | None, as_json: bool) -> None:
    from raster.conformance.cases import select
    from raster.conformance.exporting import VERSION, described

    cases = [described(case) for case in select(patterns)]
    if as_json:
        print_json({"version": VERSION, "cases": cases})
    else:
        rows = [(case["name"], case["section"], ",".join(case["features"]), case["rule"]) for case in cases]
        print_table([("case", "section", "needs", "rule"), *rows])
