"""The CPU backend. Start at `stages.py`, which calls the stages in order."""

import raster.runtime.internals  # noqa: F401  (It names a Numba that does not fit, before any stage imports it.)
