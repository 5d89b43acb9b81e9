"""Compiling on a second processor. Numba compiles on one thread, but processes share results through the cache."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator

from raster.runtime import cache
from raster.runtime.workers import available_threads

# What the second process can compile while the first begins with the pipeline's early stages.
LAST_STAGES = "from raster.pipeline.scheduling.preparation import compile_last_stages as work"
VERDICT = "from raster.diff.verdict.frame import compile_judge as work"


@contextlib.contextmanager
def second_compiler(work: str, is_needed: bool) -> Iterator[None]:
    """Another process does the work, once it is clear that kernels have to be compiled within the block."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if is_needed and not helpers and available_threads() > 1 and cache.is_writable():
            silent = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                command = [sys.executable, "-P", "-c", f"import gc; gc.disable(); {work}; work()"]
                helpers.append(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))

    cache.when_compiling_starts.append(start)
    try:
        if cache.is_empty():
            start()
        yield
    finally:
        cache.when_compiling_starts.remove(start)
        for helper in helpers:
            helper.kill()
            helper.wait()
            cache.drop_claims()
