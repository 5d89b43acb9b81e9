"""glTF's physically based materials, approximated by Blinn-Phong. Linear colours become display values."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.formats.gltf import document as gltf
from raster.formats.gltf.buffers import Buffers, embedded_bytes, is_embedded
from raster.formats.gltf.document import entry
from raster.formats.mesh.appearance import MIN_ALPHA
from raster.formats.mesh.side_files import Images
from raster.formats.parsing.errors import warn
from raster.scene.color import encode_srgb
from raster.scene.material import Material
from raster.scene.texture import Texture
from raster.scene.values import Array

_WRAPS = {33071: "clamp", 33648: "mirror"}
_NEAREST, _LINEAR = 9728, 9729


class Surface(NamedTuple):
    """A converted material, with the settings that affect the mesh's attributes and the draw's state."""

    material: Material | None = None
    texture_use: gltf.TextureUse | None = None
    alpha_mode: str = "OPAQUE"
    cull: str = "none"


def display(light: Array | Sequence[float]) -> Array:
    return np.round(encode_srgb(np.nan_to_num(light).clip(0, 1)), 7).clip(0, 1)


class Materials:
    """A document's materials and textures, each built once."""

    def __init__(self, document: gltf.Document, buffers: Buffers, path: Path) -> None:
        self._document, self._buffers, self._path = document, buffers, path
        self._images = Images(path)
        self._surfaces: dict[int | None, Surface] = {None: Surface()}
        self._decoded: dict[int, Array | None] = {}
        self._textures: dict[tuple[int, int | None, bool], Texture] = {}

    def surface(self, index: int | None) -> Surface:
        if index is not None and index not in self._surfaces:
            self._surfaces[index] = self._build(entry(self._document.materials, index, "material"))
        return self._surfaces[index]

    def _build(self, source: gltf.Material) -> Surface:
        base, glossy = source.pbr_metallic_roughness, source.extensions.glossy
        color, use = base.base_color_factor, base.base_color_texture
        smoothness = 1 - _fraction(base.roughness_factor)
        if glossy is not None:
            color, use, smoothness = glossy.diffuse_factor, glossy.diffuse_texture, _fraction(glossy.glossiness_factor)
        is_unlit, is_opaque = source.extensions.unlit is not None, source.alpha_mode == "OPAQUE"
        emission = np.multiply(source.emissive_factor, source.extensions.emission.emissive_strength)
        if source.emissive_texture is not None:
            if use is None and not any(color[:3]):  # A surface that only glows: the way to say "unlit" in plain glTF.
                color, use, is_unlit = (*emission, color[3]), source.emissive_texture, True
            emission = np.zeros(3)  # The factor alone would light up what the texture keeps dark.
        cutoffs = {"MASK": _fraction(source.alpha_cutoff), "BLEND": MIN_ALPHA}
        material = Material(
            "unlit" if is_unlit else "phong",
            (*display(color[:3]), 1.0 if is_opaque else _fraction(color[3])),
            None if use is None else self._texture(use.index, is_opaque),
            specular=0.05 + 0.4 * smoothness**2,
            shininess=8 * 16**smoothness,
            emissive=tuple(display(emission)),
            alpha_cutoff=cutoffs.get(source.alpha_mode),
        )
        return Surface(material, use, source.alpha_mode, "none" if source.double_sided else "back")

    def _texture(self, index: int, is_opaque: bool) -> Texture | None:
        texture = entry(self._document.textures, index, "texture")
        source = texture.extensions.webp.source if texture.source is None else texture.source
        if source is None:
            warn(self._path, f"texture {index} has no image that can be read")
            return None
        if source not in self._decoded:
            self._decoded[source] = self._image(entry(self._document.images, source, "image"), f"image {source}")
        if (image := self._decoded[source]) is None:
            return None
        key = source, texture.sampler, is_opaque
        if key not in self._textures:
            samplers = self._document.samplers
            sampler = gltf.Sampler() if texture.sampler is None else entry(samplers, texture.sampler, "sampler")
            wraps = _WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat")
            wrap = wraps[0] if wraps[0] == wraps[1] else wraps
            self._textures[key] = Texture(image[..., :3] if is_opaque else image, _filter(sampler), wrap)
        return self._textures[key]

    def _image(self, image: gltf.Image, name: str) -> Array | None:
        if image.uri is not None and not is_embedded(image.uri):
            return self._images.named(image.uri)
        try:
            if image.buffer_view is not None:
                return self._images.decoded(bytes(self._buffers.view(image.buffer_view)), name)
            return self._images.decoded(embedded_bytes(image.uri or ""), name)
        except RasterError as error:
            warn(self._path, f"a texture is left out: {name}: {error}")
            return None


def _filter(sampler: gltf.Sampler) -> str:
    if sampler.mag_filter == _NEAREST:
        return "nearest"
    return "linear" if sampler.min_filter in (_NEAREST, _LINEAR) else "trilinear"


def _fraction(value: float) -> float:
    return min(value, 1.0) if value > 0 else 0.0
