"""Wavefront MTL: the material libraries of an OBJ file."""

import contextlib
import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.formats.files import read_bytes
from raster.formats.mesh.appearance import PLAIN, textured_material
from raster.formats.mesh.side_files import Images, find_file
from raster.formats.parsing.errors import quoted, warn
from raster.formats.parsing.text import decode_text
from raster.scene.color import encode_srgb
from raster.scene.material import Material
from raster.scene.texture import Texture
from raster.scene.values import Array

# How many words follow each option of a map. The last two of -o, -s and -t may be left out.
_MAP_OPTIONS = {
    "-blendu": 1, "-blendv": 1, "-bm": 1, "-boost": 1, "-cc": 1, "-clamp": 1, "-colorspace": 1, "-imfchan": 1,
    "-texres": 1, "-type": 1, "-mm": 2, "-o": 3, "-s": 3, "-t": 3,
}  # fmt: skip
_NO_MATERIAL = ("", "(null)", "none", "default")
_NORMAL_MAPS = ("norm", "map_kn", "map_bump", "bump")
# Statements that are read, and those that do not change how a rasterizer draws the material.
_KNOWN = {
    "kd", "ks", "ke", "ns", "d", "tr", "tf", "kt", "illum", "map_kd", "map_d", "map_ke", *_NORMAL_MAPS,
    "ka", "ni", "km", "sharpness", "map_aat",
}  # fmt: skip
_GLASS_MODELS = (4, 6, 7, 9)  # of illum
_XYZ_TO_RGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]])
_COMMENT = re.compile(r"(^|\s)#.*")


class MappedMaterial(NamedTuple):
    """A material, and what its texture's -s and -o options do to texture coordinates."""

    material: Material
    uv_scale: tuple[float, ...] = (1.0, 1.0)
    uv_offset: tuple[float, ...] = (0.0, 0.0)

    def moves_uvs(self) -> bool:
        return self.uv_scale != (1, 1) or self.uv_offset != (0, 0)


@dataclasses.dataclass
class _Definition:
    """The statements after a `newmtl`: by keyword in lower case, the line's number and the rest of the line."""

    library: Path
    statements: dict[str, tuple[int, str]] = dataclasses.field(default_factory=dict)

    def numbers(self, keyword: str) -> list[float]:
        if keyword not in self.statements:
            return []
        line, argument = self.statements[keyword]
        words = [word for word in argument.partition("#")[0].split() if word.lower() not in ("xyz", "-halo")]
        found = [number for number in map(_number, words) if number is not None]
        if len(found) < len(words):
            warn(f"{self.library}:{line}", f"{keyword} needs numbers, not {quoted(argument)}; it is left out")
            return []
        return found

    def number(self, keyword: str, default: float) -> float:
        return next(iter(self.numbers(keyword)), default)

    def color(self, keyword: str) -> tuple[float, ...] | None:
        """One number stands for all three channels. Some programs write 0..255."""
        found = self.numbers(keyword)
        if not found:
            return None
        channels = found[:3] if len(found) >= 3 else found[:1] * 3
        if self.statements[keyword][1].lower().startswith("xyz"):  # CIE XYZ, which is linear light
            channels = encode_srgb((_XYZ_TO_RGB @ np.clip(channels, 0, 1e6)).clip(0, 1)).round(3).tolist()
        full = 255 if keyword == "kd" and max(channels) > 16 else 1
        return tuple(_clamped(channel / full) for channel in channels)


class Libraries:
    """The materials that an OBJ file's `mtllib` statements define. Each is built when it is first used."""

    def __init__(self, model: Path, statements: list[str]) -> None:
        self._model = model
        self._images = Images(model)
        self._definitions: dict[str, _Definition] = {}
        self._materials: dict[str, MappedMaterial | None] = {}
        self._is_incomplete = False
        self._reported: set[str] = set()
        for library in dict.fromkeys(path for statement in dict.fromkeys(statements) for path in self._find(statement)):
            try:
                for name, definition in _read_library(library).items():
                    self._definitions.setdefault(name, definition)
            except RasterError as error:
                self._is_incomplete = True
                warn(model, f"the material library {quoted(library.name)} is left out: {error}")

        if all(one.statements.get("d", (0, "1"))[1].strip("0.,") == "" for one in self._definitions.values()):
            for definition in self._definitions.values():  # No one exports an invisible model: `d 0` means opaque here.
                del definition.statements["d"]

    def material(self, name: str) -> MappedMaterial | None:
        if name not in self._materials:
            definition = self._definition(name)
            if definition is None and not self._is_incomplete and name.lower() not in _NO_MATERIAL:
                warn(self._model, f"the material {quoted(name)} is not defined")
            self._materials[name] = None if definition is None else _build(definition, self._images)
            if definition is not None:
                self._report_unread(definition)
        return self._materials[name]

    def only_material(self) -> MappedMaterial | None:
        """For a file without `usemtl`, as scanners write: the library's material, if it has just one."""
        if len(self._definitions) > 1:
            warn(self._model, f"no usemtl selects one of the {len(self._definitions):,} materials, so none is used")
        return self.material(next(iter(self._definitions))) if len(self._definitions) == 1 else None

    def _report_unread(self, definition: _Definition) -> None:
        """Once for each keyword. An ambient map is nearly always the diffuse one again, and a factor of 0 is idle."""
        for keyword, (line, argument) in definition.statements.items():
            is_idle = not argument.strip("0., \t") or (keyword == "map_ka" and "map_kd" in definition.statements)
            if keyword not in _KNOWN and keyword not in self._reported and not is_idle:
                self._reported.add(keyword)
                warn(
                    f"{definition.library}:{line}", f"{quoted(keyword)} is not read; this and any like it are left out"
                )

    def _definition(self, name: str) -> _Definition | None:
        if name in self._definitions:
            return self._definitions[name]
        for loose, definitions in self._by_loose_name.items():
            if len(matches := definitions.get(loose(name), [])) == 1:
                return matches[0]
        return None

    @functools.cached_property
    def _by_loose_name(self) -> dict[Callable[[str], str], dict[str, list[_Definition]]]:
        found: dict[Callable[[str], str], dict[str, list[_Definition]]] = {_normalized: {}, _uncommented: {}}
        for (loose, table), (name, definition) in itertools.product(found.items(), self._definitions.items()):
            table.setdefault(loose(name), []).append(definition)
        return found

    def _find(self, statement: str) -> list[Path]:
        """Spaces may separate several names, or belong to a name: the longest run of words that is a file wins."""
        if whole := find_file(statement, self._model.parent):
            return [whole]
        words = _COMMENT.sub("", statement).split()[:64]
        found, missing = [], []
        while words:
            runs = ((count, self._find_one(" ".join(words[:count]))) for count in range(min(len(words), 8), 0, -1))
            count, path = next(((count, path) for count, path in runs if path), (1, None))
            if path:
                found.append(path)
            else:
                missing.append(words[0])
            words = words[count:]
        if missing:
            self._is_incomplete = True
            # A pair of files that was renamed still names the old library.
            namesake = None if found else find_file(self._model.stem + ".mtl", self._model.parent)
            instead = f"; {quoted(namesake.name)} is used instead" if namesake else ""
            warn(self._model, f"the material library {quoted(' '.join(missing))} was not found{instead}")
            found += [namesake] if namesake else []
        return found

    def _find_one(self, name: str) -> Path | None:
        return None if ".mtl " in name.lower() else find_file(name, self._model.parent)


def _normalized(name: str) -> str:
    return "_".join(name.strip('"').casefold().split())


def _uncommented(name: str) -> str:
    return _normalized(_COMMENT.sub("", name))


def _read_library(path: Path) -> dict[str, _Definition]:
    definitions: dict[str, _Definition] = {}
    current, carried = _Definition(path), ""
    for number, line in enumerate(decode_text(read_bytes(path)).split("\n"), 1):
        line, carried = (carried + line).strip().lstrip("\ufeff"), ""
        if line.endswith("\\") and not line.startswith("#"):
            carried = line[:-1] + " "
        elif line and not line.startswith("#"):
            keyword, *rest = line.split(None, 1)
            if keyword.lower() == "newmtl":
                current = _Definition(path)
                definitions.setdefault("".join(rest), current)
            else:
                current.statements[keyword.lower()] = number, "".join(rest)
    return definitions


def _build(definition: _Definition, images: Images) -> MappedMaterial:
    image, options = _map(definition, "map_kd", images)
    mask, mask_options = _map(definition, "map_d", images)
    color = definition.color("kd")
    if color is None or (not any(color) and "map_kd" in definition.statements):  # Black would hide the texture.
        color = PLAIN.color[:3] if image is None else (1.0, 1.0, 1.0)
    shininess = min(definition.number("ns", PLAIN.shininess), 10_000)
    has_highlight = definition.number("illum", 2) >= 2 and shininess >= 1
    material = Material(
        "unlit" if definition.number("illum", 2) == 0 else "phong",
        color=(*color, _opacity(definition)),
        specular=(has_highlight and definition.color("ks")) or 0.0,
        shininess=max(shininess, 1),
        emissive=("map_ke" not in definition.statements and definition.color("ke")) or 0.0,
    )
    if mask is not None:
        image, options = _masked(image, mask, mask_options), mask_options if image is None else options
    mapped = []  # the options of each map that is used
    if image is not None:
        material, mapped = textured_material(_texture(image, options), material), [options]
    glow, options = _map(definition, "map_ke", images)
    if glow is not None:
        emissive = definition.color("ke") or (0,)  # As with Kd, black would hide the map.
        emissive = emissive if any(emissive) else (1.0, 1.0, 1.0)
        material = dataclasses.replace(material, emissive=emissive, emissive_texture=_texture(glow, options))
        mapped.append(options)
    normals, options = _normal_map(definition, images)
    if normals is not None:
        texture = _texture(normals, options, is_color=False)
        material = dataclasses.replace(material, normal_texture=texture, normal_scale=_pair(options, "-bm", 1)[0])
        mapped.append(options)
    placements = dict.fromkeys((_pair(options, "-s", 1), _pair(options, "-o", 0)) for options in mapped)
    if len(placements) > 1:
        warn(definition.library, "the maps of a material differ in -s or -o; those of its first map are used for all")
    return MappedMaterial(material, *next(iter(placements), ()))


def _texture(image: Array, options: dict[str, list[str]], is_color: bool = True) -> Texture:
    return Texture(image, wrap="clamp" if options.get("-clamp") == ["on"] else "repeat", is_color=is_color)


def _normal_map(definition: _Definition, images: Images) -> tuple[Array | None, dict[str, list[str]]]:
    """`bump` was meant for a height map, but Blender and many others write their normal map there."""
    for keyword in _NORMAL_MAPS:
        image, options = _map(definition, keyword, images)
        if image is not None and ("bump" not in keyword or _is_normal_map(image)):
            return image, options
        if image is not None:
            warn(definition.library, "a bump map is left out: only normal maps are drawn, not height maps")
            break
    return None, {}


def _is_normal_map(image: Array) -> bool:
    """Whether the texels, as vectors, are about one long and on average point along +z."""
    vectors = image[:: len(image) // 64 + 1, :: image.shape[1] // 64 + 1, :3].reshape(-1, 3) / 127.5 - 1
    x, y, z = vectors.mean(axis=0)
    return bool(
        z > 0.5 and z - max(abs(x), abs(y)) > 0.1 and abs(np.median(np.linalg.norm(vectors, axis=1)) - 1) < 0.25
    )


def _opacity(definition: _Definition) -> float:
    """`Tr` is one minus `d`, but a lone `Tr 1` comes from programs that mean the same by both.

    `Tf` is the light that passes through glass, except that Maya, whose models are all `illum 4`, writes the light that
    is stopped. So 0 and 1 both stand for an opaque material.
    """
    opacity = _clamped(definition.number("d", 1 - definition.number("tr", 0) or 1))
    keyword = "tf" if "tf" in definition.statements else "kt"
    passed, model = definition.color(keyword) or (0,), definition.number("illum", 6)
    is_glass = model in _GLASS_MODELS
    if opacity < 1 or max(passed) == 0 or (min(passed) == 1 and (model not in (7, 9) or not is_glass)):
        return opacity
    where = f"{definition.library}:{definition.statements[keyword][0]}"
    if not is_glass or min(passed) == 1 or {"d", "tr"} & definition.statements.keys():
        warn(where, "Tf is left out, and the material is opaque; give it a d below 1")
        return opacity
    if max(passed) > min(passed):
        warn(where, "the colour of Tf is left out; its mean gives the opacity")
    return sum(passed) / 3 if model == 4 else 1 - sum(passed) / 3


def _map(definition: _Definition, keyword: str, images: Images) -> tuple[Array | None, dict[str, list[str]]]:
    """The image of a statement such as `map_Kd -s 2 2 red bricks.png`, and its options."""
    name = definition.statements.get(keyword, (0, ""))[1]
    options: dict[str, list[str]] = {}
    while (option := _first_word(name)[0].lower()) in _MAP_OPTIONS:
        name, options[option] = _first_word(name)[1], []
        for place in range(_MAP_OPTIONS[option]):
            word, rest = _first_word(name)
            if place == 0 or _number(word) is not None:
                options[option].append(word.lower())
                name = rest
    if _COMMENT.search(name) and images.find(name, definition.library.parent) is None:
        name = _COMMENT.sub("", name).strip()
    if not name:
        return None, options
    image, (base, gain) = images.named(name, definition.library.parent), _range(options)
    if image is not None and (base, gain) != (0, 1) and keyword not in _NORMAL_MAPS:
        levels = np.rint((255 * base + gain * np.arange(256)).clip(0, 255)).astype(np.uint8)
        image = np.dstack([levels[image[..., :3]], image[..., 3]])
    if any(map(_number, options.get("-t", ()))):
        warn(definition.library, "the turbulence (-t) of a map is left out")
    return image, options


def _range(options: dict[str, list[str]]) -> tuple[float, float]:
    """`-mm base gain` changes each texel to base + gain x texel."""
    return _pair(options, "-mm", 0)[0], _pair(options, "-mm", 1)[1]


def _first_word(text: str) -> tuple[str, str]:
    word, rest, *_ = *text.split(None, 1), "", ""
    return word, rest


def _pair(options: dict[str, list[str]], option: str, default: float) -> tuple[float, ...]:
    given = [number for number in map(_number, options.get(option, ())) if number is not None]
    return (*given, default, default)[:2]


def _masked(image: Array | None, mask: Array, options: dict[str, list[str]]) -> Array:
    """The image with the channel of the mask that `-imfchan` names, or else its alpha, or its grey if it has none."""
    named = {"r": 0, "g": 1, "b": 2}.get("".join(options.get("-imfchan", ())))
    alpha = mask[..., 3 * int(mask[..., 3].min() < 255) if named is None else named]
    shape = alpha.shape if image is None else np.maximum(alpha.shape, image.shape[:2])
    masked = np.full((*shape, 4), 255, np.uint8)
    if image is not None:
        masked[...] = _stretched(image, *shape)
    masked[..., 3] = _stretched(alpha, *shape)
    masked.flags.writeable = False
    return masked


def _stretched(image: Array, height: int, width: int) -> Array:
    if image.shape[:2] == (height, width):
        return image
    return image[np.arange(height) * image.shape[0] // height][:, np.arange(width) * image.shape[1] // width]


def _number(word: str) -> float | None:
    with contextlib.suppress(ValueError):
        number = float(word.rstrip(",").replace(",", "."))
        return number if math.isfinite(number) else None
    return None


def _clamped(value: float) -> float:
    return min(max(value, 0.0), 1.0)
