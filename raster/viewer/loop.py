"""The viewer's event loop: draw if anything has changed, then wait for the next event."""

from contextlib import closing

from raster import limits
from raster.errors import RasterError
from raster.viewer.controls import Controls
from raster.viewer.display import over_checkerboard
from raster.viewer.source import POLL_SECONDS, Source
from raster.viewer.viewer import Console, Viewer


def run(source: Source, console: Console, *, mode: str = "cpu") -> None:
    """Show the source in a window until the user closes it. An error before the first picture is raised."""
    from gl_backend.window import Window

    with closing(Viewer(source, console, mode=mode)) as viewer:
        controls = Controls(viewer)
        with closing(Window(viewer.view.size, "raster", controls)) as window:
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
