"""The JSON objects of a glTF document, with the specification's names and defaults."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, field

from raster.errors import RasterError, shown
from raster.formats.gltf.material_records import WHITE, Record, Vector3, Vector4, Whole
from raster.formats.parsing.errors import out_of_range, quoted

T = TypeVar("T")
Matrix = Annotated[tuple[float, ...], Meta(min_length=16, max_length=16)]


class Named(Record, frozen=True, kw_only=True):
    name: Any = ""

    @property
    def label(self) -> str:
        """The name as valid text."""
        return str(self.name or "").encode(errors="replace").decode()


class Buffer(Record, frozen=True):
    byte_length: Whole = 0
    uri: str | None = None


class Meshopt(Record, frozen=True):
    """Where a buffer view's compressed bytes are, and how to decode them."""

    buffer: Whole
    byte_length: Whole
    byte_stride: Whole
    count: Whole
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"]
    byte_offset: Whole = 0
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"


class BufferViewExtensions(Record, frozen=True):
    meshopt: Meshopt | None = field(default=None, name="KHR_meshopt_compression")
    older_meshopt: Meshopt | None = field(default=None, name="EXT_meshopt_compression")


class BufferView(Record, frozen=True):
    buffer: Whole
    byte_length: Whole
    byte_offset: Whole = 0
    byte_stride: Whole = 0
    extensions: BufferViewExtensions = BufferViewExtensions()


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


class Image(Named, frozen=True):
    uri: str | None = None
    buffer_view: Whole | None = None


class Sampler(Record, frozen=True):
    mag_filter: int | None = None
    min_filter: int | None = None
    wrap_s: int = 0
    wrap_t: int = 0


class TextureSource(Record, frozen=True):
    source: Whole | None = None


class Texture(TextureSource, frozen=True):
    sampler: Whole | None = None
    extensions: dict[str, Any] = field(default_factory=dict)


class Draco(Record, frozen=True):
    buffer_view: Whole
    attributes: dict[str, Whole] = field(default_factory=dict)


class VariantMapping(Record, frozen=True):
    material: Whole
    variants: tuple[Whole, ...] = ()


class VariantMappings(Record, frozen=True):
    mappings: tuple[VariantMapping, ...] = ()


class PrimitiveExtensions(Record, frozen=True):
    draco: Draco | None = field(default=None, name="KHR_draco_mesh_compression")
    variants: VariantMappings = field(default=VariantMappings(), name="KHR_materials_variants")


class Primitive(Record, frozen=True):
    attributes: dict[str, Whole] = field(default_factory=dict)
    indices: Whole | None = None
    material: Whole | None = None
    mode: Literal[0, 1, 2, 3, 4, 5, 6] = 4
    targets: tuple[dict[str, Whole], ...] = ()
    extensions: PrimitiveExtensions = PrimitiveExtensions()


class Mesh(Named, frozen=True):
    primitives: tuple[Primitive, ...] = ()
    weights: tuple[float, ...] = ()


class Instancing(Record, frozen=True):
    attributes: dict[str, Whole] = field(default_factory=dict)


class Visibility(Record, frozen=True):
    visible: bool = True


class LightUse(Record, frozen=True):
    light: Whole


class NodeExtensions(Record, frozen=True):
    light: LightUse | None = field(default=None, name="KHR_lights_punctual")
    instancing: Instancing | None = field(default=None, name="EXT_mesh_gpu_instancing")
    visibility: Visibility = field(default=Visibility(), name="KHR_node_visibility")


class Node(Named, frozen=True):
    children: tuple[Whole, ...] = ()
    mesh: Whole | None = None
    skin: Whole | None = None
    camera: Whole | None = None
    matrix: Matrix | None = None
    translation: Vector3 = (0.0, 0.0, 0.0)
    rotation: Vector4 = (0.0, 0.0, 0.0, 1.0)
    scale: Vector3 = (1.0, 1.0, 1.0)
    weights: tuple[float, ...] | None = None
    extensions: NodeExtensions = NodeExtensions()


class Scene(Record, frozen=True):
    nodes: tuple[Whole, ...] = ()


class Skin(Record, frozen=True):
    joints: tuple[Whole, ...]
    inverse_bind_matrices: Whole | None = None


class AnimationSampler(Record, frozen=True):
    input: Whole
    output: Whole
    interpolation: Literal["STEP", "LINEAR", "CUBICSPLINE"] = "LINEAR"


class Pointer(Record, frozen=True):
    pointer: str = ""


class TargetExtensions(Record, frozen=True):
    pointer: Pointer = field(default=Pointer(), name="KHR_animation_pointer")


class Target(Record, frozen=True):
    path: str
    node: Whole | None = None
    extensions: TargetExtensions = TargetExtensions()


class Channel(Record, frozen=True):
    sampler: Whole
    target: Target


class Animation(Named, frozen=True):
    channels: tuple[Channel, ...] = ()
    samplers: tuple[AnimationSampler, ...] = ()


class Perspective(Record, frozen=True):
    yfov: float
    znear: float
    zfar: float | None = None
    aspect_ratio: float | None = None


class Orthographic(Record, frozen=True):
    xmag: float
    ymag: float
    znear: float
    zfar: float


class Camera(Named, frozen=True):
    """The lens is parsed only if the camera is asked for, so that a broken one does not stop the others."""

    perspective: Any = None
    orthographic: Any = None


class Spot(Record, frozen=True):
    inner_cone_angle: float = 0.0
    outer_cone_angle: float = math.pi / 4


class Light(Record, frozen=True):
    type: str = ""
    color: Vector3 = WHITE
    intensity: float = 1.0
    range: float | None = None
    spot: Spot = Spot()


class Lights(Record, frozen=True):
    lights: tuple[Light, ...] = ()


class Variants(Record, frozen=True):
    variants: tuple[Named, ...] = ()


class DocumentExtensions(Record, frozen=True):
    lights: Lights = field(default=Lights(), name="KHR_lights_punctual")
    variants: Variants = field(default=Variants(), name="KHR_materials_variants")


class Document(Record, frozen=True):
    accessors: tuple[Accessor, ...] = ()
    animations: Any = ()  # They are parsed when one is played, so that a broken one spares the rest pose.
    buffers: tuple[Buffer, ...] = ()
    buffer_views: tuple[BufferView, ...] = ()
    cameras: tuple[Camera, ...] = ()
    images: tuple[Image, ...] = ()
    materials: tuple[dict[str, Any], ...] = ()  # Each is parsed when it is first used.
    meshes: tuple[Mesh, ...] = ()
    nodes: tuple[Node, ...] = ()
    samplers: tuple[Sampler, ...] = ()
    scene: Whole = 0
    scenes: tuple[Scene, ...] = ()
    skins: tuple[Skin, ...] = ()
    textures: tuple[Texture, ...] = ()
    extensions: DocumentExtensions = DocumentExtensions()


def entry(entries: Sequence[T], index: int, what: str) -> T:
    if index >= len(entries):
        raise RasterError(out_of_range("the file", what, index, len(entries)))
    return entries[index]


def choose(what: str, wanted: str | int, names: Sequence[str]) -> int:
    """The index of the entry that a user asks for, by its name or by its number from 0."""
    if isinstance(wanted, str) and wanted and wanted in names:
        return names.index(wanted)
    if str(wanted) in (numbers := list(map(str, range(len(names))))):
        return numbers.index(str(wanted))
    listed = [f"{number} {quoted(name)}" if name else str(number) for number, name in enumerate(names[:20])]
    has = ", ".join([*listed, *["..."] * (len(names) > 20)]) or "none"
    raise RasterError(f"there is no {what} {shown(wanted)}; the file has {has}")
