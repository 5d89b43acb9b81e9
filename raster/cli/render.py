"""`raster render`."""

import contextlib
import dataclasses
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_message, print_table
from raster.cli.second_compiler import LAST_STAGES, second_compiler
from raster.errors import RasterError


@options.scene_options()
def command(
    context: typer.Context,
    source: options.Input,
    *,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="An image such as .png, .npz for arrays, or - for a PNG on standard output.",
        ),
    ],
    outputs: options.Outputs = None,
    exact: options.Exact = False,
    depth_scale: options.DepthScale = None,
    center_labels: options.CenterLabels = False,
    overrides: options.Overrides,
    backend: options.BackendName = "cpu",
    threads: options.Threads = None,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print how many primitives were clipped, culled and drawn.")
    ] = False,
) -> None:
    """Draw a scene or a mesh into a file.

    A mesh file gets a camera and lights. An .npz file holds all outputs unless --outputs names some. An image shows the
    first output, and the others are written beside it, as in bunny.depth.png.

    Examples:
      raster render bunny.obj -o bunny.png
      raster render bunny.obj -o bunny.png --size 1920x1080 --azimuth 120 --background transparent --samples 4
      raster render model.glb -o model.png --environment sky.hdr --show-environment --time 1.5
      raster render scene.toml -o frame.npz --outputs color,view_depth,ids --backend gl
      raster render scan.ply -o depth.png --outputs view_depth --depth-scale 1000
    """
    context.with_resource(second_compiler(LAST_STAGES, backend == "cpu"))  # before the imports, which are slow
    from raster.formats.image.images import check_encoding, encode_output, plan_files, save_files
    from raster.formats.image.values import Encoding
    from raster.formats.loading import load
    from raster.planning.default_planes import NOTHING_VISIBLE
    from raster.renderer import Renderer
    from raster.tracing.blank import explain_blank

    stream = options.standard_output() if output == options.STANDARD_STREAM else None
    output = Path("<stdout>.png") if stream else output
    wanted, files = plan_files(output, None if outputs is None else options.parse_names(outputs))
    check_encoding(files, encoding := Encoding(exact=exact, depth_scale=depth_scale))
    if stream and len(files) > 1:
        raise RasterError("standard output takes one PNG, so --outputs can name only one")
    for path in () if stream else files:
        options.check_writable(path)
    warnings.filterwarnings("ignore", NOTHING_VISIBLE)  # `explain_blank` gives the reason.
    with contextlib.redirect_stdout(sys.stderr if stream else sys.stdout):
        scene, asked = load(source, **overrides), (*wanted, "stats") if stats else wanted
        with Renderer(backend, threads) as renderer:
            frame = renderer.render(scene, asked, center_labels=center_labels)
            reason = explain_blank(scene, frame, renderer.render)
        if stream:
            stream.write(encode_output(frame, wanted[0], output, encoding))
        else:
            save_files(frame, files, encoding)
        if reason:
            print_message(f"warning: {NOTHING_VISIBLE}: {reason}")
        if frame.stats is not None:
            print_table(dataclasses.asdict(frame.stats).items())
