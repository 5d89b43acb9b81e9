"""A name for all that compiled kernels depend on, other than their own source."""

import hashlib
import sys

from raster.runtime import internals  # noqa: F401

# isort: split
import numba
from numba.core.registry import cpu_target


def machine_key(release: str) -> str:
    """Where two machines have the same key, each can load the kernels that the other compiled."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    identity = (release, numba.__version__, sys.version, processor, numba.config.BOUNDSCHECK)
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
