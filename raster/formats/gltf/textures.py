"""glTF's textures: an image and a sampler."""

from collections.abc import Callable
from pathlib import Path

from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.buffers import Buffers, embedded_bytes, is_embedded
from raster.formats.gltf.document import parse
from raster.formats.gltf.extensions import IMAGE_EXTENSIONS
from raster.formats.gltf.records import entry
from raster.formats.mesh.side_files import Images
from raster.formats.parsing.errors import quoted
from raster.scene.texture import Texture
from raster.scene.values import Array

_WRAPS = {33071: "clamp", 33648: "mirror"}
_FILTERS: dict[int | None, str] = {
    9728: "nearest", 9729: "linear", 9984: "nearest_mipmap_nearest", 9985: "linear_mipmap_nearest",
    9986: "nearest_mipmap_linear",
}  # fmt: skip


class Textures:
    """Each image is decoded once, and the textures that show it share its array."""

    def __init__(self, document: gltf.Document, buffers: Buffers, path: Path, warn: Callable[[str], None]) -> None:
        self._document, self._buffers, self._warn = document, buffers, warn
        self._images = Images(path)
        self._decoded: dict[int, Array | None] = {}
        self._textures: dict[tuple[int, gltf.Sampler, bool], Texture] = {}

    def get(self, index: int, is_color: bool) -> Texture | None:
        """The texture, or None after a warning. The plain image, if there is one, is lossless and needs no extra."""
        texture = entry(self._document.textures, index, "texture")
        others = [
            parse(texture.extensions[name], gltf.TextureSource)
            for name in IMAGE_EXTENSIONS
            if name in texture.extensions
        ]
        sources = [one.source for one in (texture, *others) if one.source is not None]
        if not sources:
            self._warn(f"texture {index} has no image that can be read")
        samplers = self._document.samplers
        sampler = gltf.Sampler() if texture.sampler is None else entry(samplers, texture.sampler, "sampler")
        for source in sources:
            if source not in self._decoded:
                self._decoded[source] = self._decode(entry(self._document.images, source, "image"), source)
            if (image := self._decoded[source]) is not None:
                if (key := (source, sampler, is_color)) not in self._textures:
                    self._textures[key] = _texture(image, sampler, is_color)
                return self._textures[key]
        return None

    def _decode(self, image: gltf.Image, index: int) -> Array | None:
        if image.uri is not None and not is_embedded(image.uri):
            return self._images.named(image.uri)
        name = f"image {index}" + (f" ({quoted(image.label)})" if image.label else "")
        try:
            data = (
                embedded_bytes(image.uri or "") if image.buffer_view is None else self._buffers.view(image.buffer_view)
            )
        except RasterError as error:
            self._warn(f"a texture is left out: {name}: {error}")
            return None
        return self._images.decoded(data, name)


def _texture(image: Array, sampler: gltf.Sampler, is_color: bool) -> Texture:
    wraps = _WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat")
    return Texture(
        image,
        _FILTERS.get(sampler.min_filter, "trilinear"),
        wraps[0] if wraps[0] == wraps[1] else wraps,
        is_color=is_color,
        mag_filter="nearest" if _FILTERS.get(sampler.mag_filter) == "nearest" else "linear",
    )
