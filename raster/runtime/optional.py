"""The kernel decorator for code that is plain Python too, such as the scanner of mesh files. It needs no Numba."""

from typing import TYPE_CHECKING, Any

from raster.errors import BackendUnavailableError

__all__ = ["kernel"]


def _uncompiled(function: Any = None, /, **options: Any) -> Any:
    return _uncompiled if function is None else function


try:
    from raster.runtime.jit import kernel
except BackendUnavailableError:
    if not TYPE_CHECKING:
        kernel = _uncompiled
