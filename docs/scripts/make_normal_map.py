"""Write scenes/assets/stud-normals.png. Run from anywhere: python docs/scripts/make_normal_map.py"""

from pathlib import Path

import numpy as np
from PIL import Image

SIDE, PANELS = 128, 2


def ease(share: np.ndarray) -> np.ndarray:
    share = share.clip(0, 1)
    return share * share * (3 - 2 * share)


def main() -> None:
    """Bevelled panels, each with a boss in the middle and a rivet in every corner."""
    x, y = np.abs(np.meshgrid(*[(np.arange(SIDE) + 0.5) / SIDE * PANELS % 1 * 2 - 1] * 2))
    panel = 0.1 * ease((1 - np.maximum(x, y)) / 0.16)
    boss = 0.22 * np.cos(np.pi / 2 * (np.hypot(x, y) / 0.5).clip(0, 1))
    rivets = 0.08 * ease(1 - np.hypot(x - 0.62, y - 0.62) / 0.17)
    down, right = np.gradient(panel + boss + rivets, 2 * PANELS / SIDE)
    normals = np.dstack([-right, down, np.ones_like(down)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    image = Image.fromarray(np.rint(127.5 * (normals + 1)).astype(np.uint8))
    image.save(Path(__file__).resolve().parents[2] / "scenes" / "assets" / "stud-normals.png", optimize=True)


if __name__ == "__main__":
    main()
