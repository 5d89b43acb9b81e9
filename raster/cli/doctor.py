"""`raster doctor`."""

from raster.cli import options
from raster.cli.printing import print_json, print_table, say


def command(as_json: options.Json = False) -> None:
    """Show the OpenGL driver, threads and kernel cache.

    A missing driver is reported with what to install. It is no error, since the cpu backend works without one.

    Example:
      raster doctor
    """
    from raster.cli.machine import describe_machine

    report = describe_machine()
    if as_json:
        print_json(report)
        return
    for section, facts in report.items():
        say(section)
        print_table(("", name, _worded(value)) for name, value in facts.items())


def _worded(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else "none" if value is None else str(value)
