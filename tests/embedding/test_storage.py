"""Folders that cannot be written, disks that are full, and a kernel cache in every state."""

import contextlib
import ctypes
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from children import RASTER, SCENES, complaints, contents, finish, started

import raster

HOUSE = SCENES / "assets" / "house.obj"
PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1

# A kernel that compiles in a moment. It prints its result, and whether this process had to compile it.
TINY = """
import sys
from raster.runtime.jit import kernel

@kernel
def triple(number):
    return 3 * number

print("ready", flush=True)
sys.stdin.read()
print(triple(14), "compiled" if triple.stats.cache_misses else "loaded")
"""


def bound_by_permissions():
    """Root may write anywhere, until it gives up that capability."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE)


@contextlib.contextmanager
def read_only(folder):
    paths = [folder, *folder.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        assert finish(["touch", folder / "probe"], preexec_fn=bound_by_permissions).returncode != 0
        yield
    finally:
        for path in paths:
            path.chmod(0o755)


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """The bytes of the house's picture, drawn as usual."""
    path = tmp_path_factory.mktemp("house") / "house.png"
    raster.save(raster.render(raster.load(HOUSE)), path)
    return path.read_bytes()


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """Runs the tiny kernel in `count` processes that begin at the same moment."""
    (tmp_path / "tiny.py").write_text(TINY)
    monkeypatch.setenv("RASTER_CACHE_DIR", str(tmp_path / "cache"))

    def run(count=1, **options):
        command = [sys.executable, tmp_path / "tiny.py"]
        with contextlib.ExitStack() as stack:
            runs = [stack.enter_context(started(command, stdin=subprocess.PIPE, **options)) for _ in range(count)]
            assert [one.stdout.readline() for one in runs] == ["ready\n"] * count
            for one in runs:
                one.stdin.close()
            return sorted(one.stdout.read().strip() + one.stderr.read() for one in runs)

    return run


def files_of_at_most(size):
    """Past this size a write fails, as it does on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_read_only_installation_and_home_render(tmp_path, house):
    frozen = tmp_path / "frozen"
    shutil.copytree(Path(raster.__file__).parent, frozen / "raster", ignore=shutil.ignore_patterns("__pycache__"))
    env = {"HOME": frozen, "XDG_CACHE_HOME": "", "RASTER_CACHE_DIR": ""}
    with read_only(frozen):
        command = [*RASTER, "render", HOUSE, "-o", tmp_path / "a.png"]
        run = finish(command, env=env, cwd=frozen, preexec_fn=bound_by_permissions)
    assert run.returncode == 0 and "compiling" in run.stderr and not complaints(run.stderr)
    assert (tmp_path / "a.png").read_bytes() == house and not list(frozen.rglob("__pycache__"))


def test_two_first_runs_at_once_leave_a_cache_that_survives_damage(tmp_path, house):
    env = os.environ | {"RASTER_CACHE_DIR": str(tmp_path / "cache")}

    def render(name):
        return started([*RASTER, "render", HOUSE, "-o", tmp_path / name], env=env)

    def compiled(run, name):
        _, err = run.communicate()
        assert run.returncode == 0 and not complaints(err) and (tmp_path / name).read_bytes() == house
        return "compiling" in err

    with render("a.png") as one, render("b.png") as other:
        assert [compiled(one, "a.png"), compiled(other, "b.png")].count(True) >= 1
    with render("c.png") as later:
        assert not compiled(later, "c.png")
    for entry in sorted((tmp_path / "cache").iterdir(), key=lambda path: path.stat().st_size)[:2]:
        entry.write_bytes(entry.read_bytes()[:-100])
    with render("d.png") as after_damage:
        assert compiled(after_damage, "d.png")


def test_a_damaged_entry_is_compiled_again_and_mended(tiny, tmp_path):
    assert tiny() == ["42 compiled"]
    (entry,) = (tmp_path / "cache").iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]):
        entry.write_bytes(damaged)
        assert tiny() == ["42 compiled"]
    with read_only(tmp_path / "cache"):
        assert tiny(preexec_fn=bound_by_permissions) == ["42 loaded"]


def test_a_cache_that_is_a_file_or_is_full_costs_only_time(tiny, tmp_path):
    assert tiny(preexec_fn=files_of_at_most(100)) == ["42 compiled"]
    (tmp_path / "cache").rmdir()  # which shows that half an entry was not left in it
    (tmp_path / "cache").write_text("mine")
    assert tiny() == ["42 compiled"] and (tmp_path / "cache").read_text() == "mine"


def test_the_notice_promises_a_cache_only_if_there_is_one(tmp_path):
    def notice(folder):
        script = "import logging; logging.basicConfig(level='INFO'); import tiny"
        return finish([sys.executable, "-c", script], cwd=tmp_path, input="", env={"RASTER_CACHE_DIR": folder}).stderr

    (tmp_path / "tiny.py").write_text(TINY)
    assert "later runs will load them" in notice(tmp_path / "new" / "cache")
    refused = notice(tmp_path / "tiny.py" / "cache")
    assert "later runs" not in refused and "cannot be written" in refused and "RASTER_CACHE_DIR" in refused


def test_the_key_for_ci_changes_when_stored_kernels_would_miss(tiny, monkeypatch):
    def key():
        return json.loads(finish([*RASTER, "doctor", "--json"]).stdout)["cache"]["key"]

    first = key()
    assert tiny() == ["42 compiled"] and tiny() == ["42 loaded"] and key() == first
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert tiny() == ["42 compiled"] and key() != first


def test_processes_that_need_a_kernel_at_once_compile_it_once(tiny):
    assert tiny(count=3) == ["42 compiled", "42 loaded", "42 loaded"]


WRITERS = {
    "a.png": ["render", HOUSE, "-o", "a.png"],
    "a.npz": ["render", HOUSE, "-o", "a.npz"],
    "a.ply": ["convert", SCENES / "assets" / "hill.ply", "-o", "a.ply"],
    "a.gif": ["animate", HOUSE, "-o", "a.gif", "--frames", 2],
    "a.webp": ["animate", HOUSE, "-o", "a.webp", "--frames", 2],
    "house.obj.0000.png": ["batch", HOUSE, "-o", "."],
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_fails_halfway_is_one_line_and_loses_nothing(tmp_path, name):
    (tmp_path / name).write_text("old")
    env = {"PYTHONDONTWRITEBYTECODE": 1}  # Python itself would leave half a file.
    run = finish([*RASTER, *WRITERS[name]], env=env, cwd=tmp_path, preexec_fn=files_of_at_most(1000))
    (error,) = complaints(run.stderr)
    assert run.returncode == 2 and error.endswith(f"{name}: cannot be written: file too large")
    assert contents(tmp_path) == {name: b"old"}


@pytest.mark.parametrize("name", ["a.png", "a.gif", "house.obj.0000.png"])
def test_an_unwritable_folder_is_one_line(tmp_path, name):
    with read_only(tmp_path):
        run = finish([*RASTER, *WRITERS[name]], cwd=tmp_path, preexec_fn=bound_by_permissions)
    (error,) = complaints(run.stderr)
    assert run.returncode == 2 and error.endswith("cannot be written: permission denied")


def test_a_batch_that_fills_a_real_disk_goes_on_when_there_is_room(tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    (tmp_path / "disk").mkdir()
    mount = "mount -t tmpfs -o size=64k disk disk"
    if not shutil.which("unshare") or finish([*private, mount], cwd=tmp_path).returncode:
        pytest.skip("this system does not let a process mount a disk of its own")
    batch = [*RASTER, "batch", HOUSE, "--views", 20, "--size", 64, "--workers", 1, "-o"]
    full = finish(
        [*private, f'{mount}; "$@"; status=$?; cp -a disk moved; exit $status', "sh", *batch, "disk"], cwd=tmp_path
    )
    (error,) = complaints(full.stderr)
    assert full.returncode == 2 and error.endswith("cannot be written: no space left on device")
    finished = len(list((tmp_path / "moved").glob("*.json")))
    assert 0 < finished < 20 and not list((tmp_path / "moved").glob(".*"))
    assert f"{20 - finished} drawn, {finished} up to date" in finish([*batch, "moved"], cwd=tmp_path).stdout
