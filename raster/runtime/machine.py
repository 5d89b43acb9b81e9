"""A name for all that compiled kernels depend on, other than their own source."""

import functools
import hashlib
import sys

from raster.runtime import internals  # noqa: F401

# isort: split
import numba
from numba.core.registry import cpu_target


@functools.cache
def processor() -> tuple[str, str, str]:
    """LLVM's target triple, name and features for it. Asking is slow in a virtual machine."""
    return cpu_target.target_context.codegen().magic_tuple()


def identity() -> tuple[object, ...]:
    return numba.__version__, sys.version, processor(), numba.config.BOUNDSCHECK


def machine_key(release: str) -> str:
    """Where two machines have the same key, each can load the kernels that the other compiled."""
    return hashlib.sha256(repr((release, *identity())).encode()).hexdigest()[:16]
