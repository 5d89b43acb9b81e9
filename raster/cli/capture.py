"""`raster capture`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from raster.cli.printing import print_line, print_message
from raster.errors import RasterError


def command(
    program: Annotated[Path, typer.Argument(metavar="PROGRAM.py", help="A Python program that draws with OpenGL.")],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[ARGUMENTS...]", help="All that follows is the program's own.")
    ] = None,
    *,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")],
    frame: Annotated[int, typer.Option("--frame", metavar="N", help="Which frame, counting from 0.")] = 0,
) -> None:
    """Record one frame of your own OpenGL program as a scene file.

    Runs the program unchanged, on its real driver. Writes DIR/scene.toml, with its shaders, meshes and textures beside
    it, and DIR/observed.png, which is what the driver drew. The program is stopped when it begins the next frame.

    Examples:
      raster capture -o frame homework.py
      raster compare frame/scene.toml --image frame/observed.png
      raster explain frame/scene.toml 120 80
    """
    from raster.capture.running import record_program, scenes_of
    from raster.capture.writing import OBSERVED, check_folder, write_folder

    if frame < 0:
        raise RasterError(f"--frame must be 0 or more, not {frame}")
    check_folder(output)
    recording = record_program(program, arguments or (), frame)
    line = shlex.join([program.name, *(arguments or ())])
    path = write_folder(recording, output, f"Frame {recording.frame} of {line}")

    scene, scenes = recording.scene, scenes_of(recording.scene)
    counts = {"node": sum(len(each.nodes) for each in scenes), "pass": len(scenes)}
    nodes, passes = (f"{n:,} {noun}{('s', 'es')[noun == 'pass'] * (n != 1)}" for noun, n in counts.items())
    size = "{}x{}".format(*scene.size)
    print_line(f"frame {recording.frame}: {size}, {nodes} in {passes}; wrote {path} and {output / OBSERVED}")
    for note in recording.notes:
        print_message(f"note: {note}")
    for omission in scene.incomplete:
        print_message(f"warning: not recorded: {omission}")
    if scene.incomplete:
        print_message("warning: the capture is incomplete, so `raster compare` will not judge its picture")
