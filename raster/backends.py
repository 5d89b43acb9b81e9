"""What a backend is, and finding one by name."""

import importlib
import os
import sys
from typing import Protocol, runtime_checkable

from raster.errors import BackendUnavailableError, RasterError, shown
from raster.scene import values
from raster.scene.frame import Frame, arrays_of
from raster.scene.profile import Profile
from raster.scene.scene import Scene

BUILT_IN = ("cpu", "gl", "textbook")


@runtime_checkable
class Backend(Protocol):
    """Anything that draws scenes. `"module:Class"` names one whose constructor takes no arguments.

    It may also have a `close()` method, and these attributes:

    unsupported: the names of the conformance suite's features that it lacks.
    supported: the names of the suite's opt-in features that it has.
    driver: what it draws with, for reports.
    notes: sentences about the last frame, for reports.
    """

    def render(self, scene: Scene, outputs: tuple[str, ...]) -> Frame:
        """Draw the nodes in order. Passes, levels of detail, billboards and sorting have been resolved already.

        `outputs` holds some of color, depth, ids, view_depth, normals and barycentric. An array that the backend
        cannot give is left None.
        """
        ...


def name_of(backend: str | Backend) -> str:
    return backend if isinstance(backend, str) else type(backend).__name__


def driver_of(backend: object) -> str:
    driver = getattr(backend, "driver", None)
    return driver if isinstance(driver, str) else type(backend).__name__


def notes_of(backend: object) -> tuple[str, ...]:
    notes = getattr(backend, "notes", ())
    return tuple(map(str, notes)) if isinstance(notes, tuple | list) else ()


def checked_render(backend: Backend, scene: Scene, outputs: tuple[str, ...]) -> Frame:
    """What the backend draws, once it is known to be a frame of the scene's size."""
    frame = backend.render(scene, outputs)
    values.instance(f"what {name_of(backend)}.render returns", frame, Frame)
    for name, array in arrays_of(frame).items():
        if array.shape[1::-1] != scene.size:
            sizes = "{}x{} for a scene of {}x{}".format(*array.shape[1::-1], *scene.size)
            raise RasterError(f"{name_of(backend)}.render gave {name} of {sizes}")
    return frame


def close_backend(backend: object) -> None:
    if hasattr(backend, "close"):
        backend.close()


def open_backend(name: str | Backend, threads: int | None = None, profile: Profile | None = None) -> Backend:
    """A new backend by its name. One that is given as an object is returned as it is."""
    if not isinstance(name, str | type) and isinstance(name, Backend):
        return name
    if not isinstance(name, str):
        raise RasterError(f"backend must be a name or an object with a render method, not {shown(name)}")
    if name == "cpu":
        from raster.pipeline.backend import CpuBackend

        return CpuBackend(threads, profile)
    if name == "gl":
        import gl_backend

        return gl_backend.GLBackend()
    if name == "textbook":
        from raster.textbook.backend import TextbookBackend

        return TextbookBackend()
    if ":" not in name:
        raise RasterError(f"unknown backend {name!r}; {values.suggestion(name, [*BUILT_IN, 'module:Class'])}")
    return _open_foreign(name)


def _open_foreign(name: str) -> Backend:
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:  # A command's path lacks the current folder, where a user's module usually is.
        sys.path.append(os.getcwd())
    try:
        backend = getattr(importlib.import_module(module), attribute)()
    except RasterError:
        raise
    except Exception as error:
        raise BackendUnavailableError(f"cannot start the backend {name!r}: {type(error).__name__}: {error}") from error
    if not isinstance(backend, Backend):
        raise RasterError(f"the backend {name!r} has no method render(scene, outputs)")
    return backend
