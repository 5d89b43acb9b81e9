"""A scene: everything that decides a picture."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import get_args

from raster import limits
from raster.errors import RasterError, shown
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.detail import BILLBOARDS, Detail
from raster.scene.light import DEFAULT_LIGHTS, EnvironmentLight, Light
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.state import State, blend_of
from raster.scene.texture import CubeMap, Texture
from raster.scene.values import IDENTITY, Array, Immutable

DEFAULT_SIZE = (800, 600)
TONE_MAPPINGS = ("none", "neutral", "aces")
_PLAIN = (Mesh, Material, State, str, str)
# Where each sample lies in its pixel, with y up, by the number of samples.
SAMPLE_POSITIONS = {1: ((0.5, 0.5),), 4: ((0.375, 0.125), (0.875, 0.375), (0.125, 0.625), (0.625, 0.875))}


@dataclass(frozen=True, eq=False)
class Node(Immutable):
    """One placement of a mesh. Any number of nodes may share a mesh, which is then stored once.

    transform: 4x4, from the mesh's space to world space.
    detail: levels of detail, selected by the node's size on the screen.
    billboard: turn the mesh's +z to the camera, freely ("spherical") or about its own y axis ("cylindrical").
    depth_sort: for translucent surfaces. The primitives of all such nodes are drawn last, from back to front, and hide
        neither each other nor a surface that they lie on.
    """

    mesh: Mesh
    material: Material = field(default=Material())
    state: State = field(default=State())
    transform: Array = field(default_factory=lambda: IDENTITY)
    _: KW_ONLY
    name: str = ""
    detail: Detail | None = None
    billboard: str = "none"
    depth_sort: bool = False

    def __post_init__(self) -> None:
        self.__dict__["transform"] = values.matrix("transform", self.transform)
        kinds = type(self.mesh), type(self.material), type(self.state), type(self.name), type(self.billboard)
        if kinds == _PLAIN and self.detail is None and self.billboard == "none" and self.depth_sort is False:
            return  # An animation makes thousands of nodes for each frame.
        values.instance("mesh", self.mesh, Mesh)
        values.instance("material", self.material, Material)
        values.instance("state", self.state, State)
        values.instance("name", self.name, str)
        values.instance("detail", self.detail, Detail, type(None))
        values.choice("billboard", self.billboard, BILLBOARDS)
        values.flag("depth_sort", self.depth_sort)


@dataclass(frozen=True, eq=False, repr=False)
class Scene(Immutable):
    """Nodes, drawn in the order given, and how they are seen. A node's index is its object id.

    size: (width, height) in pixels.
    lights: the default is an ambient, a key and a fill light that follow the camera.
    samples: 1, or 4 for multisampling.
    srgb: colour textures are decoded, and the picture is encoded. All other colours are then linear light.
    sort_transparent: draw the nodes that blend after the others, the farthest first.
    exposure, tone_mapping: how the light from "pbr" materials and an environment background becomes a colour: a factor,
        then Khronos PBR "neutral", "aces" or "none".
    background_image: an image or a `Texture`, drawn behind everything and in no output but the colour. It fills the
        picture, and is cropped about its centre if its shape differs.
    """

    nodes: Sequence[Node] = ()
    camera: Camera = field(default=Camera())
    size: tuple[int, int] = DEFAULT_SIZE
    background: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    lights: Sequence[Light] = DEFAULT_LIGHTS
    samples: int = 1
    _: KW_ONLY
    clear_depth: float = 1.0
    clear_stencil: int = 0
    srgb: bool = False
    sort_transparent: bool = False
    exposure: float = 1.0
    tone_mapping: str = "neutral"
    background_image: Texture | None = None

    def __post_init__(self) -> None:
        nodes = values.items("nodes", self.nodes, of="Nodes")
        limits.check(len(nodes), limits.NODES, "nodes")
        if not set(map(type, nodes)) <= {Node}:
            for node in nodes:
                values.instance("each node", node, Node)
        lights = values.items("lights", self.lights, of="lights")
        limits.check(len(lights), limits.LIGHTS, "lights")
        for light in lights:
            values.instance("each light", light, *get_args(Light))
        if sum(isinstance(light, EnvironmentLight) for light in lights) > 1:
            raise RasterError("a scene can have only one EnvironmentLight")
        values.instance("camera", self.camera, Camera)
        if isinstance(self.samples, bool) or not isinstance(self.samples, Real) or self.samples not in SAMPLE_POSITIONS:
            raise RasterError(f"samples must be 1 or 4, not {shown(self.samples)}")
        if not isinstance(self.background_image, Texture | None):
            self._store(background_image=Texture(self.background_image, wrap="clamp"))
        if isinstance(self.background_image, CubeMap):
            raise RasterError("background_image cannot be a cube map")
        self._store(
            nodes=nodes,
            lights=lights,
            size=image_size(self.size),
            background=values.rgba("background", self.background),
            samples=int(self.samples),
            clear_depth=values.number("clear_depth", self.clear_depth, 0, 1),
            clear_stencil=values.integer("clear_stencil", self.clear_stencil, 0, 255),
            exposure=values.number("exposure", self.exposure, 0, 1e9),
            tone_mapping=values.choice("tone_mapping", self.tone_mapping, TONE_MAPPINGS),
            srgb=values.flag("srgb", self.srgb),
            sort_transparent=values.flag("sort_transparent", self.sort_transparent),
        )

    def __repr__(self) -> str:
        return f"<Scene: {len(self.nodes):,} nodes, {len(self.lights)} lights, {self.size[0]}x{self.size[1]}>"


def image_size(size: object) -> tuple[int, int]:
    width, height = values.items("size", size, 2)
    return (
        values.integer("the size's width", width, 1, limits.IMAGE_SIDE),
        values.integer("the size's height", height, 1, limits.IMAGE_SIDE),
    )


def matte_of(scene: Scene) -> tuple[float, ...] | None:
    """The background, if it is transparent and blending or multisampling may mix it into what is drawn."""
    is_transparent = scene.background[3] < 1 and scene.background_image is None
    if is_transparent and (scene.samples > 1 or any(blend_of(node.state) for node in scene.nodes)):
        return scene.background
    return None


def replace_unchecked(node: Node, **changes: object) -> Node:
    """`dataclasses.replace` for values known to be valid. It skips the checks, which would dominate a frame."""
    result = object.__new__(Node)
    result.__dict__.update(node.__dict__, **changes, _derived={})
    return result
