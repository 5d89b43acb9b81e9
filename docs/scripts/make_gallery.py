"""Render every scene in scenes/, and write docs/gallery.md. Run from anywhere: python docs/scripts/make_gallery.py"""

import html
import tomllib
from pathlib import Path

from PIL import Image

import raster
from raster.formats.image.previews import picture

DOCS = Path(__file__).resolve().parents[1]
SCENES = DOCS.parent / "scenes"
IMAGES = DOCS / "images" / "gallery"
COLUMNS = 3
# Scenes that are not named here go into the last section.
SECTIONS = {
    "Shading and lights": "pbr triangle shading lights transforms staircase passes",
    "Geometry": "shapes seashell gyroid mesh-files instances representations",
    "Primitives": "points lines strips-and-fans clipping polygon-modes wireframe",
    "Rasterizer state": "culling viewports interpolation multisampling transparent-background color-mask",
    "Tests and blending": "depth-functions mirror stencil-operations blending transparency cutout",
    "Textures": "filters wrapping image-kinds srgb",
    "Cameras": "orthographic frustum opencv",
    "Shaders and levels of detail": "",
}
HEAD = """# Gallery

Each picture is a file in `scenes/`, drawn by the CPU backend. To draw one yourself:

    raster render scenes/seashell.toml -o seashell.png --size 1280x960

[Scene files](scene-files.md) explains the keys. `python docs/scripts/make_gallery.py` writes this page and its images.
"""


def draw(renderer: raster.Renderer, path: Path) -> None:
    image = Image.fromarray(picture(renderer.render(raster.load(path))))
    is_opaque = image.getchannel("A").getextrema() == (255, 255)
    (image.convert("RGB") if is_opaque else image).save(IMAGES / f"{path.stem}.png", optimize=True)


def entry(path: Path) -> tuple[str, str]:
    """The picture and the caption of a scene, as Markdown."""
    description = tomllib.loads(path.read_text(encoding="utf-8")).get("description", "")
    link = f"[{path.stem}](../scenes/{path.relative_to(SCENES).as_posix()})"
    caption = html.escape(" ".join(description.split()), quote=False).replace("|", r"\|")
    return f"![{path.stem}](images/gallery/{path.stem}.png)", f"{link}: {caption}" if caption else link


def table(paths: list[Path]) -> str:
    rows = [[""] * COLUMNS, ["---"] * COLUMNS]
    for first in range(0, len(paths), COLUMNS):
        rows += map(list, zip(*map(entry, paths[first : first + COLUMNS]), strict=True))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> None:
    scenes = {path.stem: path for path in sorted(SCENES.rglob("*.toml"))}
    IMAGES.mkdir(parents=True, exist_ok=True)
    with raster.Renderer("cpu") as renderer:
        for path in scenes.values():
            draw(renderer, path)
    parts = [HEAD, *(f"{line}\n" for line in entry(scenes.pop("demo")))]
    for title, names in SECTIONS.items():
        if paths := [scenes.pop(name) for name in names.split() or list(scenes)]:
            parts += [f"## {title}\n", table(paths)]
    (DOCS / "gallery.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
