"""The viewer's event loop: draw if anything has changed, then wait for the next event."""

from contextlib import closing

from raster import limits
from raster.errors import RasterError
from raster.viewer.controls import Controls
from raster.viewer.display import over_checkerboard
from raster.viewer.source import POLL_SECONDS, Source
from raster.viewer.viewer import Console, Viewer

USEFUL_SIZE = (1024, 768)


def opening_size(size: tuple[int, int], source: Source) -> tuple[int, int]:
    """The scene's size times the largest whole number that keeps it within `USEFUL_SIZE`, unless --size was given."""
    factor = max(1, min(most // side for most, side in zip(USEFUL_SIZE, size, strict=True)))
    return size if source.options.get("size") else (size[0] * factor, size[1] * factor)


def run(source: Source, console: Console, *, mode: str = "cpu") -> None:
    """Show the source in a window until the user closes it. An error before the first picture is raised."""
    from gl_backend.window import Window

    with closing(Viewer(source, console, mode=mode)) as viewer:
        controls = Controls(viewer)
        with closing(Window(opening_size(viewer.view.size, source), "raster", controls)) as window:
            controls.print_help()
            on_screen, title, size = None, "", (0, 0)
            while not (window.is_closing or controls.wants_to_quit):
                if window.size != size and all(size := window.size):  # A minimised window may have no pixels.
                    viewer.change(size=tuple(min(side, limits.IMAGE_SIDE) for side in size))
                if viewer.shown() is not on_screen:
                    on_screen = viewer.shown()
                    window.show(over_checkerboard(on_screen.display.picture))
                if viewer.title() != title:
                    title = viewer.title()
                    window.set_title("".join(letter if letter.isprintable() else "?" for letter in title))
                try:
                    window.wait(POLL_SECONDS)
                except RasterError as error:
                    console.print_message(f"error: {error}")
                viewer.reload_if_changed()
