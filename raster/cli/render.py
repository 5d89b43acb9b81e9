"""`raster render`."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_message, print_table


@options.scene_options()
def command(
    source: options.Input,
    *,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="An image such as .png, or .npz for exact arrays.")
    ],
    outputs: options.Outputs = None,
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
    """
    from raster.formats.image.images import plan_files, save
    from raster.formats.loading import load
    from raster.renderer import Renderer
    from raster.tracing.blank import explain_blank

    wanted, files = plan_files(output, None if outputs is None else options.parse_names(outputs))
    for path in files:
        options.check_writable(path)
    with _compiling_for(backend):
        scene = load(source, **overrides)
        with Renderer(backend, threads) as renderer:
            frame = renderer.render(scene, (*wanted, "stats") if stats else wanted)
            reason = explain_blank(scene, frame, renderer.render)
    for path, shown in files.items():
        save(frame, path, output=shown)
    if reason:
        print_message(f"warning: nothing is visible: {reason}")
    if frame.stats is not None:
        print_table(dataclasses.asdict(frame.stats).items())


def _compiling_for(backend: str) -> contextlib.AbstractContextManager[None]:
    if backend != "cpu":
        return contextlib.nullcontext()
    from raster.cli.precompiling import second_compiler

    return second_compiler()
