"""`raster batch`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_line, print_message
from raster.cli.progress import show_progress
from raster.errors import RasterError


@options.scene_options(without=("input_format",))
def command(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...", help="Scene or mesh files, folders, .txt lists of them, or - to read a list."
        ),
    ],
    *,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results.")],
    views: Annotated[int, typer.Option("--views", metavar="N", help="Views of each input, in a ring around it.")] = 1,
    sphere: Annotated[bool, typer.Option("--sphere", help="Spread the views over all directions instead.")] = False,
    cameras: Annotated[
        Path | None,
        typer.Option("--cameras", metavar="FILE", help="Your own views: OpenCV matrices or a transforms.json."),
    ] = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="LIST", help="png, jpg, webp, tif, exr, or npz for arrays; by commas.")
    ] = "png",
    outputs: options.Outputs = None,
    exact: options.Exact = False,
    depth_scale: options.DepthScale = None,
    center_labels: options.CenterLabels = False,
    contact_sheet: Annotated[bool, typer.Option("--contact-sheet", help="Also put the pictures on one page.")] = False,
    workers: Annotated[
        int | None, typer.Option("--workers", metavar="N", help="Local processes; one for each processor if omitted.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    overrides: options.Overrides,
    backend: options.BackendName = "cpu",
) -> None:
    """Draw many files, from many views, into a folder.

    Each view gets a JSON file with its camera, and manifest.json lists them all. Run it again, and only what is missing
    or has changed is drawn. A bad input is reported and skipped, and the exit status is then 2.

    Examples:
      raster batch assets/ -o thumbnails --size 256 --samples 4 --contact-sheet
      raster batch models.txt -o data --views 64 --sphere --format npz --outputs color,view_depth,mask
      raster batch lego.glb -o data --cameras transforms.json --outputs color,view_depth --depth-scale 1000
      raster batch /shared/models -o /shared/data --views 24 --scheduler tcp://127.0.0.1:8786
    """
    from raster.batch.camera_lists import digest, read_cameras
    from raster.batch.inputs import Input, find_inputs
    from raster.batch.job import Options, Outcome
    from raster.batch.manifest import NAME
    from raster.batch.run import run_batch
    from raster.scene.scene import image_size

    listed = None
    if cameras is not None:
        given = {"views": views != 1, "sphere": sphere} | dict.fromkeys(overrides, True)
        for name in ("views", "sphere", "camera", *options.GROUPS["Camera"]):
            if given.get(name) and name not in ("near", "far"):
                raise RasterError(f"give either --cameras or --{name}, but not both")
        listed = read_cameras(cameras, overrides.get("size") and image_size(overrides["size"]))
        overrides["size"] = listed[0].size
    chosen = Options(
        views=len(listed) if listed else views,
        cameras=digest(listed) if listed else None,
        exact=exact,
        depth_scale=depth_scale,
        center_labels=center_labels,
        sphere=sphere,
        formats=options.parse_names(formats.lower().replace(".", "")),
        outputs=None if outputs is None else options.parse_names(outputs),
        backend=backend,
        scene=overrides,
    )
    inputs = find_inputs(sources, output)
    with show_progress(len(inputs) * chosen.views, "views") as progress:

        def report(input: Input, settled: int, outcome: Outcome) -> None:
            for warning in outcome.warnings:
                print_message(f"warning: {input.source}: {warning}")
            if outcome.error is not None:
                print_message(f"error: {input.source}: {outcome.error}")
            progress.advance(settled, outcome.drawn)

        summary = run_batch(
            inputs,
            output,
            chosen,
            report,
            workers=workers,
            scheduler=scheduler,
            contact_sheet=contact_sheet,
            cameras=listed or (),
        )
    print_line(f"{output / NAME}: {summary.drawn:,} drawn, {summary.kept:,} up to date")
    if summary.failed:
        raise RasterError(f"{summary.failed:,} of {len(inputs):,} inputs could not be drawn")
