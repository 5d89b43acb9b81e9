"""glTF's textures: an image and a sampler."""

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path

from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.buffers import Buffers, embedded_bytes, is_embedded
from raster.formats.gltf.document import parse
from raster.formats.gltf.extensions import IMAGE_EXTENSIONS
from raster.formats.gltf.records import entry
from raster.formats.mesh.side_files import Encoded, Images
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
        self._decoded: dict[str | int, Array | None] = {}
        self._textures: dict[tuple[str | int, gltf.Sampler, bool], Texture] = {}

    def prefetch(self, indices: Iterable[int]) -> None:
        """Decode the images of many textures together. What is wrong with one is reported when it is asked for."""
        sources = []
        for index in indices:
            with contextlib.suppress(RasterError):
                sources += self._sources(index)[:1]
        self._decode(sources)

    def get(self, index: int, is_color: bool) -> Texture | None:
        """The texture, or None after a warning."""
        if not (sources := self._sources(index)):
            self._warn(f"texture {index} has no image that can be read")
        number = self._document.textures[index].sampler
        sampler = gltf.Sampler() if number is None else entry(self._document.samplers, number, "sampler")
        for source in sources:
            self._decode([source])
            if (image := self._decoded[source]) is not None:
                if (key := (source, sampler, is_color)) not in self._textures:
                    self._textures[key] = _texture(image, sampler, is_color)
                return self._textures[key]
        return None

    def _sources(self, index: int) -> list[str | int]:
        """A texture's images, the plain one first: each is a file's name, or the number of an embedded image."""
        texture = entry(self._document.textures, index, "texture")
        offers = [texture.extensions[name] for name in IMAGE_EXTENSIONS if name in texture.extensions]
        sources: list[str | int] = []
        for offer in (texture, *(parse(offer, gltf.TextureSource) for offer in offers)):
            if offer.source is not None:
                uri = entry(self._document.images, offer.source, "image").uri
                sources.append(offer.source if uri is None or is_embedded(uri) else uri)
        return sources

    def _decode(self, sources: Iterable[str | int]) -> None:
        new = [source for source in dict.fromkeys(sources) if source not in self._decoded]
        files = {source: file for source in new if (file := self._read(source))}
        self._decoded |= dict.fromkeys(new)
        self._decoded |= zip(files, self._images.all_decoded(list(files.values())), strict=True)

    def _read(self, source: str | int) -> Encoded | None:
        if isinstance(source, str):
            return self._images.read(source)
        image = self._document.images[source]
        name = f"image {source}" + (f" ({quoted(image.label)})" if image.label else "")
        try:
            if image.buffer_view is None:
                return embedded_bytes(image.uri or ""), name
            return self._buffers.view(image.buffer_view), name
        except RasterError as error:
            self._warn(f"a texture is left out: {name}: {error}")
            return None


def _texture(image: Array, sampler: gltf.Sampler, is_color: bool) -> Texture:
    wraps = _WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat")
    return Texture(
        image,
        _FILTERS.get(sampler.min_filter, "trilinear"),
        wraps[0] if wraps[0] == wraps[1] else wraps,
        is_color=is_color,
        mag_filter="nearest" if _FILTERS.get(sampler.mag_filter) == "nearest" else "linear",
    )
