"""Write the images and meshes in scenes/assets. Run from anywhere: python docs/scripts/make_assets.py"""

import itertools
from pathlib import Path

import numpy as np
from PIL import Image

ASSETS = Path(__file__).resolve().parents[2] / "scenes" / "assets"
SUNSET = np.array([[38, 70, 83], [42, 157, 143], [233, 196, 106], [244, 162, 97], [231, 111, 81]])


def coordinates(width: int, height: int) -> list[np.ndarray]:
    """x and y of each pixel's centre, in -1..1 with y up."""
    return list(np.meshgrid((np.arange(width) + 0.5) / width * 2 - 1, 1 - (np.arange(height) + 0.5) / height * 2))


def ramp(share: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(share, np.linspace(0, 1, len(SUNSET)), channel) for channel in SUNSET.T], axis=-1)


def write(name: str, pixels: np.ndarray, dtype: type = np.uint8) -> None:
    Image.fromarray(np.rint(pixels).astype(dtype)).save(ASSETS / name, optimize=True)


def tiles() -> None:
    """Four tiles of a floor, with a rosette on each."""
    x, y = coordinates(128, 128)
    u, v = 2 * np.abs(x) - 1, 2 * np.abs(y) - 1
    dark = (x * y > 0)[..., None]
    pixels = np.where(dark, SUNSET[0], (238, 230, 212))
    rosette = np.hypot(u, v) < 0.5 + 0.16 * np.cos(4 * np.arctan2(v, u))
    pixels = np.where(rosette[..., None], np.where(dark, SUNSET[2], SUNSET[4]), pixels)
    write("tiles.png", np.where((np.maximum(np.abs(u), np.abs(v)) > 0.94)[..., None], (150, 146, 138), pixels))


def letter() -> None:
    """An F, which shows any flip, in a size that is no power of two."""
    x, y = coordinates(45, 35)
    bars = [(-0.5, -0.2, -0.7, 0.7), (-0.5, 0.55, 0.4, 0.7), (-0.5, 0.3, -0.15, 0.15)]
    ink = np.any([(x > left) & (x < right) & (y > low) & (y < high) for left, right, low, high in bars], axis=0)
    write("letter.png", np.where(ink[..., None], 250, ramp((x + y + 2) / 4)))


def image_kinds() -> None:
    x, y = coordinates(50, 50)
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    write("grey.png", 140 + 100 * np.cos(12 * radius))
    write("grey16.png", 65535 * (0.55 + 0.4 * np.sin(3 * angle + 7 * radius)), np.uint16)
    palette = Image.fromarray(((np.abs(x) + np.abs(y)) * 4 % 5).astype(np.uint8))
    palette.putpalette(SUNSET.astype(np.uint8).tobytes())
    palette.save(ASSETS / "palette.png", transparency=0)


def leaf() -> None:
    """RGBA. The colour goes on past the outline, so that filtering brings in no fringe."""
    x, y = coordinates(64, 96)
    along = (y + 0.8) / 1.75
    half_width = 0.9 * np.sin(np.pi * along.clip(0, 1) ** 0.75) * (1 + 0.06 * np.sin(42 * along))
    inside = np.maximum(half_width - np.abs(x) - 0.01, np.where(y < 0, 0.05 - np.abs(x), -1))
    veins = np.maximum(np.exp(-((x / 0.05) ** 2)), np.cos(22 * (y - 0.6 * np.abs(x))).clip(0) ** 10 * 0.6)
    green = np.array([58, 132, 62]) + along.clip(0, 1)[..., None] * (70, 50, 0) + veins[..., None] * (70, 55, 60)
    write("leaf.png", np.dstack([green, 255 * (0.5 + 12 * inside).clip(0, 1)]))


def house() -> None:
    """OBJ with two materials and five-sided gables."""
    gable = [(-1, 0), (1, 0), (1, 1.2), (0, 2), (-1, 1.2)]
    eaves = [(1.2, 1.1), (0, 2.06), (-1.2, 1.1)]
    corners = [(x, y, z) for z in (1.2, -1.2) for x, y in gable] + [(x, y, z) for z in (1.4, -1.4) for x, y in eaves]
    corners += [(x, y, 1.23) for x, y in [(-0.25, 0), (0.25, 0), (0.25, 0.85), (-0.25, 0.85)]]
    lines = ["mtllib house.mtl", *("v {:g} {:g} {:g}".format(*corner) for corner in corners), "s off"]
    lines += ["usemtl wall", "f 1 2 3 4 5", "f 10 9 8 7 6", "f 2 7 8 3", "f 6 1 5 10"]
    lines += ["usemtl roof", "f 11 14 15 12", "f 12 15 16 13", "f 17 18 19 20"]
    (ASSETS / "house.obj").write_text("\n".join(lines) + "\n")
    (ASSETS / "house.mtl").write_text("newmtl wall\nKd 0.95 0.9 0.8\n\nnewmtl roof\nKd 0.85 0.35 0.25\n")


def hill() -> None:
    """PLY with a colour at each vertex."""
    side = 13
    x, z = (axis.ravel() for axis in np.meshgrid(np.linspace(-1, 1, side), np.linspace(-1, 1, side)))
    y = np.exp(-4 * (x * x + z * z)) + 0.07 * np.sin(5 * x) * np.cos(4 * z)
    lines = ["ply", "format ascii 1.0", f"element vertex {side**2}", *(f"property float {name}" for name in "xyz")]
    lines += [f"property uchar {name}" for name in ("red", "green", "blue")]
    lines += [f"element face {(side - 1) ** 2}", "property list uchar int vertex_indices", "end_header"]
    lines += ["{:.3f} {:.3f} {:.3f} {:.0f} {:.0f} {:.0f}".format(*row) for row in np.c_[x, y, z, ramp(0.25 + 0.8 * y)]]
    firsts = (row * side + column for row in range(side - 1) for column in range(side - 1))
    lines += [f"4 {first} {first + side} {first + side + 1} {first + 1}" for first in firsts]
    (ASSETS / "hill.ply").write_text("\n".join(lines) + "\n")


def gem() -> None:
    """RAW: an octahedron, nine numbers a line."""
    faces = [np.diag(signs)[:: int(np.prod(signs))] * (2, 3, 2) for signs in itertools.product((1, -1), repeat=3)]
    (ASSETS / "gem.raw").write_text("".join(" ".join(map(str, face.ravel())) + "\n" for face in faces))


if __name__ == "__main__":
    ASSETS.mkdir(exist_ok=True)
    for make in (tiles, letter, image_kinds, leaf, house, hill, gem):
        make()
