"""`raster info`."""

from typing import Any

from raster.cli import options
from raster.cli.printing import print_json, print_line, print_table

COUNTS = ("nodes", "meshes", "vertices", "triangles", "lines", "points", "open_edges")


@options.scene_options(without=options.PICTURE_OPTIONS)
def command(source: options.Input, *, overrides: options.Overrides, as_json: options.Json = False) -> None:
    """Show counts, bounds, area and buffer sizes.

    The table gives, for each way to store the meshes, the bytes in their buffers and the bytes that the vertex stage
    reads in one frame.

    Examples:
      raster info bunny.obj
      raster info scene.toml --json
    """
    from raster.formats.loading import read_nodes
    from raster.geometry.measure import measure

    figures = measure(read_nodes(source, **overrides))
    if as_json:
        print_json(figures)
        return
    rows = [(name.replace("_", " "), f"{figures[name]:,}") for name in COUNTS]
    rows += [("bounds", _box(figures["bounds"])), ("area", f"{figures['area']:.6g}")]
    print_table([*rows, ("attributes", ", ".join(figures["attributes"]) or "none")])
    print_line()
    costs = [(name, cost["stored"], cost["transferred"]) for name, cost in figures["representations"].items()]
    print_table([("representation", "bytes stored", "bytes transferred"), *costs])


def _box(bounds: Any) -> str:
    corners = ("({:.6g}, {:.6g}, {:.6g})".format(*corner) for corner in bounds or ())
    return " to ".join(corners) or "none"
