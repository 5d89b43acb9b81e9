"""The list of commands, and the one place where errors become messages and exit statuses."""

import inspect
import os
import re
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import raster
from raster.cli import wildcards
from raster.cli.options import GROUPS, OUTPUT_GROUP
from raster.cli.printing import messages_on_stderr, print_message
from raster.errors import BackendUnavailableError, RasterError

# Each is the function `command` in the file of that name. Its docstring is its help, and ends with an example.
COMMANDS = (
    "render",
    "animate",
    "batch",
    "compare",
    "capture",
    "conform",
    "starter",
    "info",
    "explain",
    "stages",
    "view",
    "convert",
    "glsl",
    "demo",
    "schema",
    "compile",
    "doctor",
)

DIFFERENT = 1
BAD_INPUT = 2
UNAVAILABLE = 3
INTERRUPTED = 130
BROKEN_PIPE = 141

HELP = """Render meshes on the CPU and in OpenGL, and find out why two pictures differ.

Exit status: 0 done or alike, 1 different, 2 bad input or usage, 3 backend not available.

Example:
  raster render model.obj -o model.png
"""


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    # Setting up a command takes time, so a line that names one gets only that one.
    named = [name for name in COMMANDS if name in arguments[:1]]
    try:
        with messages_on_stderr():
            command = typer.main.get_command(build(named or COMMANDS))
            status = command.main(list(arguments) or ["--help"], prog_name="raster", standalone_mode=False)
        sys.stdout.flush()
    except BackendUnavailableError as error:
        return _fail(str(error), UNAVAILABLE)
    except RasterError as error:
        return _fail(str(error))
    except typer.TyperException as error:
        return _fail(f"{error.format_message().rstrip('.')} (see '{' '.join(['raster', *named])} --help')")
    except MemoryError:
        return _fail("out of memory: try a smaller picture, fewer samples or less geometry")
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except OSError as error:
        return _fail_on_system_error(error)
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # Typer would exit with 1, which here means "different".
            return _fail_on_system_error(stop.__context__)
        raise
    return status if isinstance(status, int) else 0


def build(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """The application with the given commands. Its help is plain text, which needs no Rich."""
    app = typer.Typer(
        help=_with_verbatim_examples(HELP),
        callback=_global_options,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    for name in names:
        command = import_module(f"raster.cli.{name}").command
        settings = {"ignore_unknown_options": name == "explain"}  # There, -1 is a pixel's place and not a flag.
        settings["allow_interspersed_args"] = name != "capture"  # There, the flags after the program are its own.
        text = _with_verbatim_examples(inspect.getdoc(command) or "")
        app.command(name, cls=_GroupedCommand, help=text, context_settings=settings)(command)
    return app


class _GroupedCommand(TyperCommand):
    """Expands wildcards in its inputs, and lists its flags under headings, which Typer does only with Rich."""

    def invoke(self, ctx: Any) -> Any:
        for name in (each.name for each in self.params if "INPUT" in (each.metavar or "")):
            if isinstance(given := ctx.params[name], str):
                ctx.params[name] = wildcards.expand_to_one(given)
            elif given:
                ctx.params[name] = [path for each in given for path in wildcards.expand(each)]
        return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list] = {heading: [] for heading in ("Arguments", "Options", OUTPUT_GROUP, *GROUPS)}
        grouped = {name: heading for heading, names in GROUPS.items() for name in names}
        has_scene_flags = "eye" in (parameter.name for parameter in self.params)
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None) or grouped.get(parameter.name or "")
            heading = heading if has_scene_flags and heading else "Options"
            if record := parameter.get_help_record(ctx):
                sections.setdefault("Arguments" if parameter.param_type_name == "argument" else heading, []).append(
                    record
                )
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _with_verbatim_examples(text: str) -> str:
    """Mark the paragraph of examples, so that the help keeps its line breaks."""
    return re.sub(r"(?m)^(?=Examples?:)", "\b\n", text)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"raster {raster.__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """The options that come before the command's name."""


def _fail(message: str, status: int = BAD_INPUT) -> int:
    print_message(f"error: {message}")
    return status


def _fail_on_system_error(error: OSError) -> int:
    try:
        sys.stdout.flush()
    except OSError:  # What is left in the buffer would fail again, noisily, when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        return BROKEN_PIPE
    return _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
