"""Other processes for tests to run, watch and kill."""

import contextlib
import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import psutil

RASTER = [sys.executable, "-m", "raster"]
SCENES = Path(__file__).parent.parent / "scenes"
TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
PATIENCE = 240  # seconds; enough to compile every kernel on a busy machine


def python(code):
    return [sys.executable, "-c", textwrap.dedent(code)]


def finish(command, *, env=None, seconds=PATIENCE, **options):
    """Run a command to its end. `env` adds to the environment."""
    env = os.environ | {name: str(value) for name, value in (env or {}).items()}
    command = [str(word) for word in command]
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=seconds, check=False, **options)


def complaints(stderr):
    """The lines of standard error, other than progress."""
    return [line for line in stderr.splitlines() if "compiling" not in line and "%)" not in line]


@contextlib.contextmanager
def started(command, **options):
    """A process in a group of its own, as a shell starts it. It does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    # If the tests run in the background, they ignore Ctrl-C, and a child would inherit that.
    options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    with psutil.Popen([str(word) for word in command], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(folder):
    """Every file below a folder, hidden ones too, with its bytes."""
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def run_pytest(paths, env):
    """Some of our own tests in a process with other variables. All of them must pass."""
    tests = [Path(__file__).parent / path for path in paths]
    result = finish([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests], env=env, seconds=None)
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-2000:]
