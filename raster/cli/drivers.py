"""The flags that choose the OpenGL driver, for the commands that test one."""

import contextlib
import os
from collections.abc import Iterator
from typing import Annotated

import typer

from raster.errors import RasterError

Device = Annotated[
    str | None,
    typer.Option("--device", metavar="N|NAME", help="The EGL device to test; `raster doctor` lists them."),
]
RequireGpu = Annotated[bool, typer.Option("--require-gpu", help="Refuse an OpenGL driver that draws in software.")]


@contextlib.contextmanager
def chosen_driver(device: str | None, require_gpu: bool, uses_gl: bool) -> Iterator[None]:
    """Within the block, the variables that the OpenGL backend reads say what the flags say."""
    chosen = {"RASTER_GL_DEVICE": device, "RASTER_REQUIRE_GPU": "1" if require_gpu else None}
    if any(chosen.values()) and not uses_gl:
        raise RasterError(f"--{'device' if device else 'require-gpu'} is for the backend gl, which is not used here")
    before = {name: os.environ.get(name) for name, value in chosen.items() if value}
    os.environ.update({name: value for name, value in chosen.items() if value})
    try:
        yield
    finally:
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({} if value is None else {name: value})
