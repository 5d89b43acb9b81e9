"""The command line. Each command is a file here that reads its arguments, calls the library and prints."""

import atexit
import contextlib
import gc
import os
import signal
import sys
from typing import NoReturn

from raster.runtime.stack import with_room


def main() -> NoReturn:
    """Run the `raster` command and exit."""
    # Most of a short run goes into imports. They make many objects and no garbage, so collecting is wasted on them.
    gc.set_threshold(1_000_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin beside the rasterizer's.
    try:
        status = with_room(_run)
    except KeyboardInterrupt:  # during the import; `run` handles a later one
        status = 128 + signal.SIGINT
    if sys.argv[1:2] == ["render"] and not any(word.startswith("--backend") for word in sys.argv):
        _exit_at_once(status)
    gc.freeze()  # The interpreter would otherwise spend its last moments searching those objects too.
    sys.exit(status)


def _run() -> int:
    from raster.cli.app import run

    return run(sys.argv[1:])


def _exit_at_once(status: int) -> NoReturn:
    """Without taking each module apart. That is safe where no driver and no user's code has run."""
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
