"""Writing OBJ, with an MTL file and PNG textures beside it where the nodes have materials."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raster.formats.mesh.appearance import PLAIN, POINTS, WHITE
from raster.formats.mesh.world_space import WorldMesh, is_opaque, storable_texture, write_png, write_rows
from raster.scene.material import Material
from raster.scene.state import blend_of
from raster.scene.texture import wraps_of

MAP_KEYWORDS = {"texture": "map_Kd", "emissive_texture": "map_Ke", "normal_texture": "norm"}
_KEYWORDS = {1: "p", 2: "l", 3: "f"}


def write_obj(parts: list[WorldMesh], path: Path, create: Callable[[Path], BinaryIO]) -> None:
    """`create` opens a file that takes its place only when all have been written."""
    file = create(path)
    names: dict[Material, str] = {}
    plain = [_statements(material) for material in (PLAIN, WHITE, POINTS)]
    materials = dict.fromkeys(part.node.material for part in parts)
    if any(_statements(one) not in plain or any(getattr(one, name) for name in MAP_KEYWORDS) for one in materials):
        names = {material: f"material_{number}" for number, material in enumerate(materials, 1)}
        stem = re.sub(r"[\s#\\%]|[\ud800-\udfff]", "_", path.stem)  # Many readers cannot parse these.
        blending = {part.node.material for part in parts if blend_of(part.node.state)}
        _write_library(names, blending, path.with_name(f"{stem}.mtl"), create)
        file.write(f"mtllib {stem}.mtl\n".encode())
    counts = {"v": 0, "vt": 0, "vn": 0}
    for number, part in enumerate(parts, 1):
        if part.name or len(parts) > 1:
            file.write(f"o {part.name or f'object_{number}'}\n".encode())
        if names:
            file.write(f"usemtl {names[part.node.material]}\n".encode())
        _write_part(file, part, counts)


def _write_part(file: BinaryIO, part: WorldMesh, counts: dict[str, int]) -> None:
    """`counts` are those of the v, vt and vn lines so far."""
    mesh, corners = part.node.mesh, part.primitives.shape[1]
    vertex, colors = "v " + " ".join([part.number_format] * 3), part.rows(mesh.colors)
    if colors is None:
        write_rows(file, vertex, part.positions)
    else:
        write_rows(file, vertex + " %.6g" * 3, np.hstack([part.positions, np.nan_to_num(colors[:, :3]).clip(0, 1)]))
    pools = ["v"]
    for keyword, rows in (("vt", part.rows(mesh.uvs)), ("vn", part.normals)):
        if rows is not None:
            write_rows(file, keyword + " %.9g" * rows.shape[1], rows)
            pools.append(keyword)
    corner = "/".join("%d" if keyword in pools else "" for keyword in counts).rstrip("/")
    indices = part.primitives[:, :, None] + [counts[keyword] + 1 for keyword in pools]
    write_rows(file, _KEYWORDS[corners] + f" {corner}" * corners, indices)
    for keyword in pools:
        counts[keyword] += len(part.positions)


def _write_library(
    names: dict[Material, str], blending: set[Material], path: Path, create: Callable[[Path], BinaryIO]
) -> None:
    lines, images = [], dict[int, str]()
    for material, name in names.items():
        lines += [f"newmtl {name}", *_statements(material, blends=material in blending)]
        for field, keyword in MAP_KEYWORDS.items():
            if (texture := storable_texture(material, field)) is None:
                continue
            if id(texture.image) not in images:
                images[id(texture.image)] = f"{path.stem}_texture_{len(images) + 1}.png"
                write_png(texture, create(path.with_name(images[id(texture.image)])), is_opaque(material))
            clamp = "-clamp on " if set(wraps_of(texture)) == {"clamp"} else ""
            scale = f"-bm {material.normal_scale:.6g} " if keyword == "norm" and material.normal_scale != 1 else ""
            lines.append(f"{keyword} {scale}{clamp}{images[id(texture.image)]}")
        lines.append("")
    create(path).write("\n".join(lines).encode())


def _statements(material: Material, *, blends: bool = True) -> list[str]:
    colors = {"Kd": material.color, "Ks": material.specular, "Ke": material.emissive}
    lines = ["{} {:.6g} {:.6g} {:.6g}".format(keyword, *np.asarray(color)) for keyword, color in colors.items()]
    return [*lines, f"Ns {material.shininess:.6g}", f"d {material.color[3] if blends else 1:.6g}", "illum 2"]
