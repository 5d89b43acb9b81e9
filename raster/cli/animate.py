"""`raster animate`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.progress import show_progress


@options.scene_options()
def command(
    source: options.Input,
    *,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="A .gif or .webp, or numbered frames: frames/####.png."),
    ],
    frames: Annotated[
        int | None,
        typer.Option("--frames", metavar="N", help="If omitted, as many as the keyframes or 4 seconds take."),
    ] = None,
    fps: Annotated[float, typer.Option("--fps", metavar="RATE", help="Frames a second.")] = 25,
    turntable: Annotated[bool, typer.Option("--turntable", help="Go around even if there are keyframes.")] = False,
    outputs: options.Outputs = None,
    overrides: options.Overrides,
    backend: options.BackendName = "cpu",
    threads: options.Threads = None,
) -> None:
    """Draw a turntable, a glTF animation or a scene's keyframes.

    Examples:
      raster animate bunny.obj -o bunny.gif --size 400x300
      raster animate fox.glb -o run.gif --animation Run
      raster animate flight.toml -o flight.webp --fps 60 --samples 4
      raster animate bunny.obj -o frames/####.png --frames 360
    """
    from raster.batch.animation import plan_animation, wanted_outputs, write_animation
    from raster.renderer import Renderer

    wanted = wanted_outputs(output, None if outputs is None else options.parse_names(outputs))
    animation = plan_animation(source, overrides, frames=frames, fps=fps, turntable=turntable)
    with Renderer(backend, threads) as renderer, show_progress(animation.frames, "frames") as progress:
        write_animation(animation, renderer, output, wanted, progress.advance)
