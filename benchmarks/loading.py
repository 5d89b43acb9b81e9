"""How fast, and in how much memory, mesh files load: against trimesh, and against copying the file's bytes.

python benchmarks/loading.py [--triangles N] [--runs N] [--tenfold] [--growth]
"""

import argparse
import functools
import multiprocessing
import statistics
import tempfile
import time
import zipfile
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


def write_3mf(path: Path, mesh: raster.Mesh) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("3D/3dmodel.model", "w") as file,
    ):
        file.write(b'<model><resources><object id="1"><mesh><vertices>')
        write_rows(file, '<vertex x="%.6f" y="%.6f" z="%.6f"/>', mesh.positions)
        file.write(b"</vertices><triangles>")
        write_rows(file, '<triangle v1="%d" v2="%d" v3="%d"/>', mesh.indices.reshape(-1, 3))
        file.write(b'</triangles></mesh></object></resources><build><item objectid="1"/></build></model>')


def write_vtk(path: Path, mesh: raster.Mesh) -> None:
    cells = np.pad(mesh.indices.reshape(-1, 3), ((0, 0), (1, 0)), constant_values=3).astype(">i4")
    head = b"# vtk DataFile Version 3.0\ntorus\nBINARY\nDATASET POLYDATA\nPOINTS %d float\n" % len(mesh.positions)
    polygons = b"\nPOLYGONS %d %d\n" % (len(cells), cells.size)
    path.write_bytes(head + mesh.positions.astype(">f4").tobytes() + polygons + cells.tobytes() + b"\n")


def write_points(path: Path, mesh: raster.Mesh) -> None:
    count = len(mesh.positions)
    pcd = b"FIELDS x y z\nPOINTS %d\nDATA %%s\n" % count
    with path.open("wb") as file:
        if path.name == "binary.pcd":
            file.write(pcd % b"binary" + mesh.positions.tobytes())
        elif path.name == "compressed.pcd":  # LZF's literal runs, of 4 bytes each
            runs = np.pad(mesh.positions.T.copy().view(np.uint8).reshape(-1, 4), ((0, 0), (1, 0)), constant_values=3)
            file.write(pcd % b"binary_compressed" + np.array([runs.size, 12 * count], "<u4").tobytes() + runs.tobytes())
        else:
            file.write({".pts": b"%d\n" % count, ".pcd": pcd % b"ascii", ".xyz": b""}[path.suffix])
            write_rows(file, "%.6f %.6f %.6f", mesh.positions)


def write_las(path: Path, mesh: raster.Mesh) -> None:
    import laspy

    cloud = laspy.create(point_format=0)
    cloud.x, cloud.y, cloud.z = 100 * mesh.positions.T
    cloud.write(path)


def write_materials(path: Path, mesh: raster.Mesh) -> None:
    """A material for every 50 triangles, each used by its name in another letter case."""
    numbers = range(len(mesh.indices) // 150)
    path.with_suffix(".mtl").write_text("".join(f"newmtl m{number}\nKd 1 0 0\n" for number in numbers))
    faces = "".join(f"usemtl M{number}\nf 1 2 3\n" for number in numbers)
    path.write_text(f"mtllib {path.stem}.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\n{faces}")


WRITERS = {
    **dict.fromkeys(("a.xyz", "a.pts", "ascii.pcd", "binary.pcd", "compressed.pcd"), write_points),
    "a.las": write_las, "a.laz": write_las, "a.3mf": write_3mf, "a.vtk": write_vtk, "materials.obj": write_materials,
}  # fmt: skip


def report_growth(folder: Path, triangles: int, runs: int) -> None:
    """Point clouds have half as many points as there are triangles."""
    print(f"| file | {triangles // 10:,} triangles | {triangles:,} | ratio |\n|---|---|---|---|")
    for name, write in WRITERS.items():
        seconds = []
        for count in (500, triangles // 10, triangles):  # The first warms up.
            write(folder / name, torus(count))
            seconds += median_seconds([functools.partial(raster.load_nodes, folder / name)], runs)
        print(f"| {name} | {seconds[1]:.3f} s | {seconds[2]:.3f} s | {seconds[2] / seconds[1]:.1f} |", flush=True)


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
    parser.add_argument("--growth", action="store_true", help="instead, load the other formats at two sizes")
    options = parser.parse_args()
    if options.growth:
        with tempfile.TemporaryDirectory() as folder:
            return report_growth(Path(folder), options.triangles, options.runs)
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
