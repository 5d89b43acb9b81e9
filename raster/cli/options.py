"""The arguments and options that several commands share.

A command takes single ones by their annotations, as in `backend: BackendName = "cpu"`. It takes all those that change
a scene with the decorator `scene_options`.
"""

import contextlib
import functools
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import typer

from raster.errors import RasterError
from raster.formats.files import check_writable as check_writable

Overrides = dict[str, Any]  # keyword arguments for `raster.load`
Command = Callable[..., Any]
STANDARD_STREAM = Path("-")


def parse_size(text: str) -> tuple[int, int]:
    """640x480, or one number for a square."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[xX,\N{MULTIPLICATION SIGN}]\s*(\d{1,9})\s*)?", text)
    if match is None:
        raise RasterError(f"--size must be WIDTHxHEIGHT in pixels, such as 800x600, not {text!r}")
    return int(match[1]), int(match[2] or match[1])


def parse_names(text: str) -> tuple[str, ...]:
    """A list with commas, without repeats."""
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _parse_vector(text: str) -> tuple[float, ...]:
    numbers = _numbers(text)
    if len(numbers) != 3:
        raise typer.BadParameter(f"it must be three numbers with commas, such as 1,2.5,-3, not {text!r}")
    return numbers


def _parse_direction(text: str) -> tuple[float, ...]:
    """A vector, or an axis by its name: z, +z or -z."""
    match = re.fullmatch(r"([+-]?)([xyz])", text.strip().lower())
    if match is None:
        return _parse_vector(text)
    return tuple(float(f"{match[1]}1") if axis == match[2] else 0.0 for axis in "xyz")


def _parse_color(text: str) -> str | tuple[float, ...]:
    """Channels, one number for a grey, or else the text. Six digits are a colour without its "#"."""
    numbers = _numbers(text)
    if len(numbers) == 1 and re.fullmatch(r"[01]|\d?\.\d+", text.strip()):
        return numbers * 3
    return numbers if len(numbers) > 1 else text


def _parse_environment(text: str) -> str:
    return text if text == "studio" else _parse_file(text)


def _parse_file(text: str) -> str:
    """The workers of a batch may run in another folder."""
    return str(Path(text).absolute())


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.strip("()[] ").replace(",", " ").split()))
    except ValueError:
        return ()


def _one_of(*words: str) -> Callable[[str], list[str]]:
    """What a shell offers to complete."""
    return lambda incomplete: [word for word in words if word.startswith(incomplete)]


Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A scene file or a mesh file, or - for standard input.")]
Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Scene files or mesh files.")]
BackendName = Annotated[
    str,
    typer.Option(
        "--backend",
        metavar="NAME",
        help="cpu, gl, textbook or module:Class.",
        autocompletion=_one_of("cpu", "gl", "textbook"),
    ),
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="For the cpu backend; all processors if omitted.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OUTPUT_GROUP = "Outputs for data sets"
Outputs = Annotated[
    str | None,
    typer.Option(
        "--outputs",
        metavar="LIST",
        help="Any of color, depth, ids, mask, view_depth, normals, barycentric, by commas.",
        rich_help_panel=OUTPUT_GROUP,
    ),
]
Exact = Annotated[
    bool,
    typer.Option(
        "--exact", help="Write values, not pictures: ids in PNG or TIFF, depths in TIFF.", rich_help_panel=OUTPUT_GROUP
    ),
]
DepthScale = Annotated[
    float | None,
    typer.Option(
        "--depth-scale",
        metavar="FACTOR",
        help="Write view_depth times this in 16 bits: 1000 for millimetres.",
        rich_help_panel=OUTPUT_GROUP,
    ),
]
CenterLabels = Annotated[
    bool,
    typer.Option(
        "--center-labels",
        help="With 4 samples, take all but the colour at the pixel's centre.",
        rich_help_panel=OUTPUT_GROUP,
    ),
]


def _option(kind: Any, flags: str, metavar: str | None, text: str, **settings: Any) -> Any:
    return Annotated[kind | None, typer.Option(flags, metavar=metavar, help=text, show_default=False, **settings)]


_SHADINGS = _one_of("pbr", "phong", "gouraud", "flat", "unlit")
SCENE_OPTIONS = {
    "size": _option(str, "--size", "WxH", "The picture's size in pixels.", parser=parse_size),
    "eye": _option(str, "--eye", "X,Y,Z", "Where the camera is.", parser=_parse_vector),
    "target": _option(str, "--target", "X,Y,Z", "The point that it looks at.", parser=_parse_vector),
    "up": _option(str, "--up", "X,Y,Z", "The up direction, or an axis: z for many CAD files.", parser=_parse_direction),
    "azimuth": _option(float, "--azimuth", "DEGREES", "The camera's angle around the target."),
    "elevation": _option(float, "--elevation", "DEGREES", "Its angle above the target."),
    "distance": _option(float, "--distance", "LENGTH", "Its distance from the target."),
    "fov": _option(float, "--fov", "DEGREES", "The vertical field of view."),
    "orthographic": _option(bool, "--orthographic/--perspective", None, "The kind of projection."),
    "near": _option(float, "--near", "LENGTH", "The distance of the near plane."),
    "far": _option(float, "--far", "LENGTH", "The distance of the far plane."),
    "shading": _option(
        str, "--shading", "NAME", "pbr, phong, gouraud, flat or unlit, for every material.", autocompletion=_SHADINGS
    ),
    "background": _option(
        str, "--background", "COLOR", "A name, #RRGGBB, R,G,B in 0..1, or transparent.", parser=_parse_color
    ),
    "samples": _option(int, "--samples", "N", "1, or 4 for anti-aliasing."),
    "wireframe": _option(bool, "--wireframe", None, "Draw the triangles' edges over the surface."),
    "environment": _option(
        str,
        "--environment",
        "FILE",
        "Light from an equirectangular .hdr or image, or studio.",
        parser=_parse_environment,
    ),
    "environment_intensity": _option(float, "--environment-intensity", "FACTOR", "The environment's brightness."),
    "environment_rotation": _option(float, "--environment-rotation", "DEGREES", "Its turn about the y axis."),
    "show_environment": _option(bool, "--show-environment", None, "Draw it as the background."),
    "exposure": _option(float, "--exposure", "FACTOR", "Scales the light of pbr materials."),
    "tone_mapping": _option(
        str, "--tone-mapping", "NAME", "neutral, aces or none.", autocompletion=_one_of("neutral", "aces", "none")
    ),
    "time": _option(float, "--time", "SECONDS", "The pose of a glTF model at this time."),
    "animation": _option(str, "--animation", "NAME", "Its animation, by name or number, or all."),
    "variant": _option(str, "--variant", "NAME", "Its material variant, by name or number."),
    "camera": _option(str, "--camera", "NAME", "One of its cameras, by name or number."),
    "color": _option(
        str, "--color", "COLOR", "One colour for every surface, written as for --background.", parser=_parse_color
    ),
    "cull": _option(
        str,
        "--cull",
        "FACES",
        "back, front or none: the faces not to draw.",
        autocompletion=_one_of("back", "front", "none"),
    ),
    "point_size": _option(float, "--point-size", "PIXELS", "If omitted, a cloud's points close their gaps."),
    "background_image": _option(
        str, "--background-image", "FILE", "A photograph behind the scene.", parser=_parse_file
    ),
    "input_format": _option(str, "--input-format", "EXTENSION", "Such as obj or xyz, if the input does not tell."),
}
# The headings of `--help`, each with its parameters in order.
GROUPS = {
    "Picture": ("size", "samples", "background", "background_image"),
    "Camera": ("eye", "target", "up", "azimuth", "elevation", "distance", "fov", "orthographic", "near", "far"),
    "Surfaces": ("shading", "color", "wireframe", "cull", "point_size"),
    "Light": (
        "environment",
        "environment_intensity",
        "environment_rotation",
        "show_environment",
        "exposure",
        "tone_mapping",
    ),
    "glTF": ("time", "animation", "variant", "camera"),
}
# For a command that reads nodes and draws nothing.
PICTURE_OPTIONS = tuple(name for name in SCENE_OPTIONS if name not in ("time", "animation", "variant", "input_format"))


def scene_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command the flags of `SCENE_OPTIONS` instead of its parameter `overrides`.

    The command finds those that were used in `overrides`, and passes them on: `raster.load(path, **overrides)`.
    Unless "input_format" is left out, its `source`, or the first of its `sources`, may be "-" for standard input.
    """
    names = [name for name in SCENE_OPTIONS if name not in without]
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(name, keyword, default=None, annotation=SCENE_OPTIONS[name]) for name in names]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> Any:
            overrides = {name: value for name in names if (value := arguments.pop(name)) is not None}
            with contextlib.ExitStack() as stack:
                if "input_format" in names:
                    arguments |= _opened_input(arguments, overrides.pop("input_format", None), stack)
                return command(**arguments, overrides=overrides)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            parameters += flags if parameter.name == "overrides" else [parameter.replace(kind=keyword)]
        with_flags.__dict__["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _opened_input(arguments: dict[str, Any], format: str | None, stack: contextlib.ExitStack) -> dict[str, Any]:
    """The command's input, as a path that has its format's extension and can be read while the stack is open."""
    paths = arguments.get("sources") or [arguments.get("source")]
    if format is None and STANDARD_STREAM not in paths:
        return {}
    if len(paths) > 1:
        raise RasterError("standard input and --input-format are for a single input")
    from raster.formats.loading import INPUT_EXTENSIONS
    from raster.formats.memory.streams import as_file

    if paths[0] == STANDARD_STREAM and (sys.stdin is None or sys.stdin.isatty()):
        raise RasterError("- stands for standard input, but nothing is piped into it")
    source = sys.stdin.buffer if paths[0] == STANDARD_STREAM else paths[0]
    path = stack.enter_context(as_file(source, format, INPUT_EXTENSIONS))
    return {"sources": [path]} if "sources" in arguments else {"source": path}


def standard_output() -> BinaryIO:
    """For `-o -`."""
    if sys.stdout is None or sys.stdout.isatty():
        raise RasterError("-o - writes to standard output, which is a terminal; pipe it, or name a file")
    return sys.stdout.buffer
