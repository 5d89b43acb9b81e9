"""`raster compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from raster.cli import drivers, options
from raster.cli.app import BAD_INPUT, DIFFERENT, UNAVAILABLE
from raster.cli.printing import print_json, print_line, print_message, print_table
from raster.cli.second_compiler import VERDICT, second_compiler
from raster.errors import BackendUnavailableError, RasterError

if TYPE_CHECKING:
    from raster.diff.inputs import Outcome


@options.scene_options()
def command(
    sources: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Scene files or mesh files; or two pictures.")
    ],
    *,
    backend: Annotated[
        str | None, typer.Option("--backend", metavar="NAME", help="What is judged: gl (the default) or module:Class.")
    ] = None,
    image: Annotated[
        Path | None, typer.Option("--image", metavar="FILE", help="Judge this picture or .npz file instead.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="DIR", help="Write index.html and the pictures there.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write the difference picture there.")
    ] = None,
    as_json: options.Json = False,
    mode: Annotated[str | None, typer.Option("--mode", metavar="NAME", help="explain, exact or threshold.")] = None,
    threshold: Annotated[
        int | None, typer.Option("--threshold", metavar="LEVELS", help="Allow each channel to be off by so much.")
    ] = None,
    outliers: Annotated[
        float | None, typer.Option("--outliers", metavar="SHARE", help="Allow this share of pixels (0..1) any error.")
    ] = None,
    profile_name: Annotated[
        str | None,
        typer.Option("--profile", metavar="FILE", help="What conform saved, or a fill rule such as top-left."),
    ] = None,
    subpixel_bits: Annotated[
        int | None,
        typer.Option("--subpixel-bits", metavar="N", help="The judged rasterizer snaps to 1 / 2**N of a pixel."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Also fail a likely bug that OpenGL's text allows.")] = False,
    ignore_transparent: Annotated[
        bool, typer.Option("--ignore-transparent", help="Of two pictures, ignore the colour where both have alpha 0.")
    ] = False,
    device: drivers.Device = None,
    require_gpu: drivers.RequireGpu = False,
    flip: Annotated[bool, typer.Option("--flip", help="Also measure the perceptual error FLIP.")] = False,
    overrides: options.Overrides,
) -> int:
    """Say why each pixel differs from the reference.

    The reference is what the cpu backend draws. One pixel that no conforming rasterizer could have drawn makes the
    pictures different, with exit status 1. The rasterizer's profile is found unless it is given.

    Two pictures without a scene must be equal, or within --threshold.

    Examples:
      raster compare scenes/*.toml --report report
      raster compare scene.toml --image mine.png -o difference.png
      raster compare expected.png actual.png --threshold 2
    """
    from raster.diff import inputs
    from raster.diff.profile_files import stated_profile
    from raster.diff.report import prepare_folder, write_report
    from raster.diff.report.pictures import difference_picture
    from raster.formats.image.images import output_extension, write_image

    if output is not None:
        if len(sources) > 1 and not inputs.are_pictures(sources):
            raise RasterError("--output holds one difference picture; for several inputs use --report")
        output_extension(output, arrays=False)
        options.check_writable(output)
    if report is not None:
        options.check_writable(prepare_folder(report))
    settings: dict[str, Any] = {"mode": mode, "threshold": threshold, "outliers": outliers, "flip": flip}
    settings |= {"strict": strict, "ignore_transparent": ignore_transparent}
    profile = stated_profile(profile_name, subpixel_bits)
    uses_gl = backend in (None, "gl") and image is None and not inputs.are_pictures(sources)
    with (
        drivers.chosen_driver(device, require_gpu, uses_gl),
        second_compiler(VERDICT, not inputs.are_pictures(sources)),
    ):
        outcomes = list(inputs.compare_files(sources, backend, image, profile, overrides, **settings))

    for name, result in outcomes:
        if isinstance(result, RasterError):
            print_message(f"error: {result}" if name in str(result) else f"error: {name}: {result}")
        elif output is not None:
            write_image(difference_picture(result), output)
    if as_json:
        print_json(inputs.as_json(outcomes))
    else:
        _print(outcomes)
    if report is not None:
        print_message(f"the report is {write_report(outcomes, report)}")
    return _status(outcomes)


def _print(outcomes: Sequence["Outcome"]) -> None:
    from raster.diff.summary import findings, overview, subject_notes, summary

    if len(outcomes) > 1:
        print_table(overview(each for each in outcomes if not isinstance(each.result, RasterError)))
        notes = (note for _, each in outcomes if not isinstance(each, RasterError) for note in subject_notes(each))
        for note in dict.fromkeys(notes):
            print_line(note)
    for name, result in outcomes:
        if isinstance(result, RasterError):
            lines = ["", f"{name}: not compared"]
        elif len(outcomes) == 1:
            headline, *details = summary(result)
            lines = [f"{name}: {headline}", *details]
        else:
            lines = ["", name, *(f"  {line}" for line in findings(result))] if findings(result) else []
        for line in lines:
            print_line(line)


def _status(outcomes: Sequence["Outcome"]) -> int:
    errors = [result for _, result in outcomes if isinstance(result, RasterError)]
    if errors:
        return UNAVAILABLE if all(isinstance(error, BackendUnavailableError) for error in errors) else BAD_INPUT
    return 0 if all(result for _, result in outcomes) else DIFFERENT
