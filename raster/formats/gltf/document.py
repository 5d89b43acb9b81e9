"""The parts of a glTF document that decide a still picture, with the specification's names and defaults."""

import json
import struct
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, field

from raster.errors import RasterError
from raster.formats.parsing.errors import LineError, out_of_range, quoted
from raster.formats.parsing.text import decode_text

T = TypeVar("T")
Whole = Annotated[int, Meta(ge=0, lt=2**53)]
Vector2 = Annotated[tuple[float, ...], Meta(min_length=2, max_length=2)]
Vector3 = Annotated[tuple[float, ...], Meta(min_length=3, max_length=3)]
Vector4 = Annotated[tuple[float, ...], Meta(min_length=4, max_length=4)]
Matrix = Annotated[tuple[float, ...], Meta(min_length=16, max_length=16)]

EXTENSIONS = (
    "EXT_mesh_gpu_instancing", "EXT_texture_webp", "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness", "KHR_materials_unlit", "KHR_mesh_quantization", "KHR_node_visibility",
    "KHR_texture_transform",
)  # fmt: skip


class Record(msgspec.Struct, rename="camel", frozen=True):
    """Keys that are not declared here are skipped."""


class Buffer(Record, frozen=True):
    byte_length: Whole = 0
    uri: str | None = None


class BufferView(Record, frozen=True):
    buffer: Whole
    byte_length: Whole
    byte_offset: Whole = 0
    byte_stride: Whole = 0


class SparsePart(Record, frozen=True):
    buffer_view: Whole
    byte_offset: Whole = 0
    component_type: Literal[5121, 5123, 5125] = 5125


class Sparse(Record, frozen=True):
    count: Whole
    indices: SparsePart
    values: SparsePart


class Accessor(Record, frozen=True):
    component_type: int
    count: Whole
    type: str
    buffer_view: Whole | None = None
    byte_offset: Whole = 0
    normalized: bool = False
    sparse: Sparse | None = None


class Image(Record, frozen=True):
    uri: str | None = None
    buffer_view: Whole | None = None


class Sampler(Record, frozen=True):
    mag_filter: int | None = None
    min_filter: int | None = None
    wrap_s: int = 0
    wrap_t: int = 0


class TextureSource(Record, frozen=True):
    source: Whole | None = None


class TextureExtensions(Record, frozen=True):
    webp: TextureSource = field(default=TextureSource(), name="EXT_texture_webp")


class Texture(TextureSource, frozen=True):
    sampler: Whole | None = None
    extensions: TextureExtensions = TextureExtensions()


class TextureTransform(Record, frozen=True):
    offset: Vector2 = (0.0, 0.0)
    rotation: float = 0.0
    scale: Vector2 = (1.0, 1.0)
    tex_coord: Whole | None = None


class TextureUseExtensions(Record, frozen=True):
    transform: TextureTransform = field(default=TextureTransform(), name="KHR_texture_transform")


class TextureUse(Record, frozen=True):
    index: Whole
    tex_coord: Whole = 0
    extensions: TextureUseExtensions = TextureUseExtensions()


class MetallicRoughness(Record, frozen=True):
    base_color_factor: Vector4 = (1.0, 1.0, 1.0, 1.0)
    base_color_texture: TextureUse | None = None
    roughness_factor: float = 1.0


class SpecularGlossiness(Record, frozen=True):
    diffuse_factor: Vector4 = (1.0, 1.0, 1.0, 1.0)
    diffuse_texture: TextureUse | None = None
    glossiness_factor: float = 1.0


class EmissiveStrength(Record, frozen=True):
    emissive_strength: float = 1.0


class MaterialExtensions(Record, frozen=True):
    unlit: Record | None = field(default=None, name="KHR_materials_unlit")
    glossy: SpecularGlossiness | None = field(default=None, name="KHR_materials_pbrSpecularGlossiness")
    emission: EmissiveStrength = field(default=EmissiveStrength(), name="KHR_materials_emissive_strength")


class Material(Record, frozen=True):
    pbr_metallic_roughness: MetallicRoughness = MetallicRoughness()
    emissive_factor: Vector3 = (0.0, 0.0, 0.0)
    emissive_texture: TextureUse | None = None
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: float = 0.5
    double_sided: bool = False
    extensions: MaterialExtensions = MaterialExtensions()


class Primitive(Record, frozen=True):
    attributes: dict[str, Whole] = {}
    indices: Whole | None = None
    material: Whole | None = None
    mode: Literal[0, 1, 2, 3, 4, 5, 6] = 4
    targets: tuple[dict[str, Whole], ...] = ()
    extensions: dict[str, Any] = {}


class Mesh(Record, frozen=True):
    primitives: tuple[Primitive, ...] = ()
    weights: tuple[float, ...] = ()
    name: Any = ""


class Instancing(Record, frozen=True):
    attributes: dict[str, Whole] = {}


class Visibility(Record, frozen=True):
    visible: bool = True


class NodeExtensions(Record, frozen=True):
    instancing: Instancing | None = field(default=None, name="EXT_mesh_gpu_instancing")
    visibility: Visibility = field(default=Visibility(), name="KHR_node_visibility")


class Node(Record, frozen=True):
    children: tuple[Whole, ...] = ()
    mesh: Whole | None = None
    matrix: Matrix | None = None
    translation: Vector3 = (0.0, 0.0, 0.0)
    rotation: Vector4 = (0.0, 0.0, 0.0, 1.0)
    scale: Vector3 = (1.0, 1.0, 1.0)
    weights: tuple[float, ...] | None = None
    name: Any = ""
    extensions: NodeExtensions = NodeExtensions()


class Scene(Record, frozen=True):
    nodes: tuple[Whole, ...] = ()


class Document(Record, frozen=True):
    accessors: tuple[Accessor, ...] = ()
    buffers: tuple[Buffer, ...] = ()
    buffer_views: tuple[BufferView, ...] = ()
    images: tuple[Image, ...] = ()
    materials: tuple[Material, ...] = ()
    meshes: tuple[Mesh, ...] = ()
    nodes: tuple[Node, ...] = ()
    samplers: tuple[Sampler, ...] = ()
    scene: Whole = 0
    scenes: tuple[Scene, ...] = ()
    textures: tuple[Texture, ...] = ()


class Asset(Record, frozen=True):
    version: str | float = "2.0"


class Preamble(Record, frozen=True):
    """The version and the required extensions, which are checked before the rest is parsed."""

    asset: Asset = Asset()
    extensions_required: tuple[str, ...] = ()
    meshes: Any = None


def entry(entries: Sequence[T], index: int, what: str) -> T:
    if index >= len(entries):
        raise RasterError(out_of_range("the file", what, index, len(entries)))
    return entries[index]


def read_document(data: bytes) -> tuple[Document, memoryview | None]:
    """The document, and the binary chunk if the file is a GLB."""
    text, binary = _glb_chunks(data) if data.startswith(b"glTF") else (data, None)
    try:
        tree = json.loads(decode_text(text).rstrip("\0"), parse_float=_number)
        _check_preamble(msgspec.convert(tree, Preamble))
        return msgspec.convert(tree, Document, strict=False), binary
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"not valid JSON, at column {error.colno}: {error.msg}") from None
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise RasterError(f"not valid glTF: {' '.join(str(error).split())[:300]}") from None


def _number(text: str) -> float:
    """The specification lets a whole number be written as 4.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _check_preamble(preamble: Preamble) -> None:
    version = "1.0" if isinstance(preamble.meshes, dict) else str(preamble.asset.version)
    if version.split(".")[0] != "2":
        raise _wrong_version(version)
    if lacking := [name for name in preamble.extensions_required if name not in EXTENSIONS]:
        raise lacking_extensions(lacking)


def lacking_extensions(names: Sequence[str]) -> RasterError:
    listed = ", ".join(map(quoted, names))
    return RasterError(f"the file requires the extension {listed}, which is not supported; export it without")


def _wrong_version(version: str) -> RasterError:
    return RasterError(f"this is glTF {quoted(version)[1:-1]}, and only glTF 2.0 can be read")


def _glb_chunks(data: bytes) -> tuple[bytes, memoryview | None]:
    if len(data) < 20:
        raise RasterError(f"a GLB file needs a header of 20 bytes, but this one has {len(data)}")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise _wrong_version(f"{version}.0")
    if length > len(data):
        raise RasterError(f"the header promises {length:,} bytes, but the file has {len(data):,}")
    chunks, at = dict[bytes, memoryview](), 12
    while at + 8 <= length and len(chunks) < 2:
        size, kind = struct.unpack_from("<I4s", data, at)
        if at + 8 + size > len(data):
            raise RasterError(f"the chunk at byte {at:,} promises {size:,} bytes, but {len(data) - at - 8:,} follow")
        if kind in (b"JSON", b"BIN\0"):
            chunks.setdefault(kind, memoryview(data)[at + 8 : at + 8 + size])
        at += 8 + size
    if b"JSON" not in chunks:
        raise RasterError("the GLB file has no JSON chunk")
    return bytes(chunks[b"JSON"]), chunks.get(b"BIN\0")
