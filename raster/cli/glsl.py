"""`raster glsl`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli.printing import print_line
from raster.errors import RasterError

Source = Annotated[
    Path, typer.Argument(metavar="INPUT", help="A shader file (.py, .frag or .vert), a scene file or a mesh file.")
]
Vertex = Annotated[
    str | None, typer.Option(metavar="NAME", help="A Python shader's vertex function, or a GLSL shader's vertex file.")
]
Fragment = Annotated[str | None, typer.Option(metavar="NAME", help="A shader file's fragment function.")]
Stage = Annotated[str | None, typer.Option(metavar="NAME", help="Only this stage: vertex or fragment.")]


def command(source: Source, *, vertex: Vertex = None, fragment: Fragment = None, stage: Stage = None) -> None:
    """Check a shader, and print its GLSL.

    For a scene or a mesh, print every program that draws it. No OpenGL driver is needed.

    Examples:
      raster glsl toon.py
      raster glsl scene.toml --stage fragment
    """
    from raster.formats.loading import load
    from raster.planning.listing import listing, program_of, programs_of
    from raster.scene.shader import Shader, is_glsl_file

    if source.suffix.lower() == ".py" or is_glsl_file(source):
        programs = [program_of(Shader.from_file(source, vertex=vertex, fragment=fragment or "fragment"))]
    elif vertex or fragment:
        raise RasterError(f"--vertex and --fragment choose functions in a shader file (.py), which {source} is not")
    else:
        programs = programs_of(load(source))
    for line in listing(programs, stage):
        print_line(line)
