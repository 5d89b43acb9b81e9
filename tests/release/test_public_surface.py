"""What programs may rely on, pinned in surface.txt. Lines may be added to that file; none may ever change or go.

`python tests/release/test_public_surface.py` prints the present surface.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import typer

import raster
import raster.glsl
from raster.cli.app import build
from raster.formats.scene_file.schema import json_schema

PINNED = Path(__file__).with_name("surface.txt")
SCENE = Path(__file__).with_name("version-1") / "everything.toml"


def parameters(name, function):
    """A line for each parameter: its place if it has one, and its default if that is a plain value."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        is_plain = isinstance(each.default, str | int | float | types.NoneType) or (
            isinstance(each.default, tuple) and not any(map(dataclasses.is_dataclass, each.default))
        )
        default = "" if each.default is each.empty else f"={each.default!r}" if is_plain else "=..."
        yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else place}: {each.name}{default})"


def python_surface(name, thing):
    yield name
    if isinstance(thing, types.ModuleType):
        for member in thing.__all__:
            yield from python_surface(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield f"{name} is a {thing.__base__.__name__}"
    elif callable(thing):
        if thing is not raster.Backend:
            yield from parameters(name, thing)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and isinstance(value, types.FunctionType | classmethod | property):
                yield from python_surface(f"{name}.{member}", getattr(thing, member))


def command_surface():
    for name, command in typer.main.get_command(build()).commands.items():
        yield f"$ raster {name}"
        yield from (f"$ raster {name} {word}" for each in command.params for word in each.opts + each.secondary_opts)


def keys(name, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{name}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}.{key}"
            if key not in ("varyings", "attributes", "files", "read"):  # These are keyed by the scene's own names.
                yield from keys(f"{name}.{key}", item)


def json_surface():
    def run(*arguments):
        return subprocess.run([sys.executable, "-m", "raster", *map(str, arguments)], capture_output=True).stdout

    with tempfile.TemporaryDirectory() as folder:
        wrong = Path(folder, "wrong.png")
        run("render", SCENE, "-o", wrong, "--background", "red")
        run("batch", SCENE, "-o", folder, "--size", 16, "--workers", 1)
        yield from keys("manifest", json.loads(Path(folder, "manifest.json").read_text()))
        yield from keys("view", json.loads(next(Path(folder).glob("*.0000.json")).read_text()))
        for command in (
            ["info", SCENE],
            ["doctor"],
            ["compare", SCENE, "--image", wrong],
            ["explain", SCENE, 48, 36],
            ["conform", "--backend", "cpu", "--only", "fill-rule"],
        ):
            yield from keys(f"json {command[0]}", json.loads(run(*command, "--json")))


def scene_file_surface():
    for table, definition in json_schema()["$defs"].items():
        yield from (f"toml {table}.{key}" for key in definition.get("properties", ()))


def surface():
    names = (f"raster.glsl.{name}" for name in raster.glsl.__all__)
    return {*python_surface("raster", raster), *names, *command_surface(), *json_surface(), *scene_file_surface()}


def test_the_public_surface_is_the_pinned_one():
    pinned, present = set(PINNED.read_text().splitlines()), surface()
    assert not pinned - present, "programs rely on these, so they must stay"
    assert not present - pinned, "if these are meant to be public for good, add them to surface.txt"


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
