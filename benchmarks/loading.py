"""How fast, and in how much memory, mesh files load: against trimesh, and against copying the file's bytes.

python benchmarks/loading.py [--triangles N] [--runs N] [--tenfold]
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import raster
from raster.formats.mesh.world_space import write_rows

MEGABYTE = 1e6


def torus(triangles: int) -> raster.Mesh:
    side = round((triangles / 2) ** 0.5)
    u, v = (angles.ravel() for angles in np.mgrid[:side, :side] * (2 * np.pi / side))
    normals = np.column_stack([np.cos(u) * np.cos(v), np.sin(u) * np.cos(v), np.sin(v)])
    positions = np.column_stack([np.cos(u), np.sin(u), 0 * u]) + 0.4 * normals
    a = np.arange(side * side).reshape(side, side)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    return raster.Mesh(positions, np.stack([a, b, c, a, c, d], axis=-1), normals)


def write_obj(path: Path, mesh: raster.Mesh, normals: np.ndarray, normal_indices: np.ndarray) -> None:
    """Six decimals, as most exporters write."""
    with path.open("wb") as file:
        write_rows(file, "v %.6f %.6f %.6f", mesh.positions)
        write_rows(file, "vn %.6f %.6f %.6f", normals)
        write_rows(file, "f" + " %d//%d" * 3, np.column_stack([mesh.indices, normal_indices]).reshape(-1, 6) + 1)


def make_files(folder: Path, triangles: int) -> dict[str, Path]:
    mesh = torus(triangles)
    order = np.random.default_rng(0).permutation(len(mesh.positions))
    names = ("OBJ", "OBJ, normals shuffled", "OBJ, a normal per face", "binary PLY", "ASCII PLY", "binary STL")
    paths = [folder / name for name in ("a.obj", "b.obj", "c.obj", "a.ply", "b.ply", "a.stl")]
    write_obj(paths[0], mesh, mesh.normals, mesh.indices)
    write_obj(paths[1], mesh, mesh.normals[np.argsort(order)], order[mesh.indices])
    write_obj(paths[2], mesh, mesh.normals[mesh.indices[::3]], np.arange(len(mesh.indices)) // 3)
    for path, ascii in zip(paths[3:], (False, True, False), strict=True):
        raster.save_nodes([raster.Node(mesh)], path, ascii=ascii)
    return dict(zip(names, paths, strict=True))


def median_seconds(jobs: list[Callable[[], object]], runs: int) -> list[float]:
    """The jobs take turns, so that a busy moment hits them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(runs):
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def _status_bytes(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))


def _peak_growth(warm_up: Path, path: Path) -> int:
    raster.load_nodes(warm_up)
    baseline = _status_bytes("VmRSS")
    raster.load_nodes(path)
    return _status_bytes("VmHWM") - baseline


def peak_bytes(warm_up: Path, path: Path) -> int:
    """In a new process, above what it holds after loading a tiny file of the same kind. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_peak_growth, (warm_up, path))


def report(name: str, path: Path, warm_up: Path, runs: int, *, with_trimesh: bool = True) -> None:
    import trimesh

    raster.load_nodes(warm_up)
    jobs = [lambda: raster.load_nodes(path), lambda: np.fromfile(path, np.uint8).copy()]
    ours, copying, *peer = median_seconds([*jobs, *[lambda: trimesh.load(path, process=False)] * with_trimesh], runs)
    size = path.stat().st_size
    versus = f"{peer[0]:.3f} s | {peer[0] / ours:.1f}" if peer else "|"
    memory = peak_bytes(warm_up, path) / size
    print(
        f"| {name} | {size / MEGABYTE:.0f} MB | {ours:.3f} s | {versus} | {copying:.3f} s | {memory:.1f} |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triangles", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--tenfold", action="store_true", help="also load an OBJ with ten times the triangles")
    options = parser.parse_args()
    print("| file | size | rastertwin | trimesh | times as fast | reading and copying | peak memory / size |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        warm_ups = make_files(Path(small), 50)
        for name, path in make_files(Path(large), options.triangles).items():
            report(name, path, warm_ups[name], options.runs)
        if options.tenfold:
            mesh, path = torus(10 * options.triangles), Path(large, "a.obj")
            write_obj(path, mesh, mesh.normals, mesh.indices)
            report("OBJ, tenfold", path, warm_ups["OBJ"], 1, with_trimesh=False)


if __name__ == "__main__":
    main()
