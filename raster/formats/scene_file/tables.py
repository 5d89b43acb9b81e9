"""Every table and key that a scene file may hold. The JSON Schema is generated from this file.

None stands for a key that was left out, so each default lives in one place: the value that the table becomes. Those
values also check ranges and words. Text where a table could be is the name of a definition.
"""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

from raster.scene import detail, material, mesh, scene, state, texture
from raster.scene.camera import CLIP_DEPTHS

VERSION = 1
SHAPES = (
    "plane", "disc", "cube", "sphere", "torus", "cylinder", "tapered_cylinder", "cone", "revolve", "parametric",
    "implicit", "axes", "grid",
)  # fmt: skip
REPRESENTATIONS = ("separate", "indexed", "strips", "indexed_strips")


def _one_of(words: Any) -> Meta:
    return Meta(extra_json_schema={"enum": list(words)})


Pair = tuple[float, float]
Vector = tuple[float, float, float]
Rows = list[list[float]]
Rectangle = tuple[int, int, int, int]
Color = str | float | list[float]
Formula = str | float
Wrap = Annotated[str, _one_of(texture.WRAPS)]
Billboard = Annotated[str, _one_of(detail.BILLBOARDS)]
Factor = Annotated[str, _one_of(state.BLEND_FACTORS)]
Equation = Annotated[str, _one_of(state.BLEND_EQUATIONS)]
Operation = Annotated[str, _one_of(state.STENCIL_OPERATIONS)]


class Table(Struct, forbid_unknown_fields=True):
    pass


class Posed(Table):
    """A mesh file, and for glTF the time in one of its animations."""

    file: str | None = None
    time: float | None = None
    animation: str | int | None = None


class Mesh(Posed):
    """Geometry from one of `file`, `positions`, `arrays` and `shape`."""

    variant: str | int | None = None

    arrays: str | None = None
    positions: Rows | None = None
    indices: list[int | list[int]] | None = None
    normals: Rows | None = None
    uvs: Rows | None = None
    colors: list[Color] | None = None
    attributes: dict[str, list[float | list[float]]] | None = None
    mode: Annotated[str, _one_of(mesh.MODES)] | None = None

    shape: Annotated[str, _one_of(SHAPES)] | None = None
    size: float | list[float] | None = None
    radius: float | None = None
    tube_radius: float | None = None
    bottom_radius: float | None = None
    top_radius: float | None = None
    height: float | None = None
    length: float | None = None
    segments: int | list[int] | None = None
    rings: int | None = None
    caps: bool | None = None
    facing: Annotated[str, _one_of("xyz")] | None = None
    profile: list[Pair] | None = None
    axis: Vector | None = None
    formula: str | tuple[Formula, Formula, Formula] | None = None
    u: tuple[Formula, Formula] | None = None
    v: tuple[Formula, Formula] | None = None
    low: float | Vector | None = None
    high: float | Vector | None = None

    simplify: float | None = None
    crease_angle: float | None = None
    uv_scale: float | Pair | None = None
    representation: Annotated[str, _one_of(REPRESENTATIONS)] | None = None
    index_bits: Annotated[int, _one_of((16, 32))] | None = None
    interleaved: bool | None = None
    fit: float | None = None


class Image(Table):
    """One of `file`, `pixels` (rows of colours, from the top) and the six `faces` of a cube map. Text is a file."""

    file: str | None = None
    pixels: list[list[Color]] | None = None
    faces: list["str | Image"] | None = None


class Texture(Image):
    """An image from one of `file`, `pixels` (rows of colours, from the top), `faces` and `pass`."""

    pass_: str | None = field(default=None, name="pass")
    output: Annotated[str, _one_of(texture.PASS_OUTPUTS)] | None = None
    filter: Annotated[str, _one_of(texture.FILTERS)] | None = None
    wrap: Wrap | tuple[Wrap, Wrap] | None = None
    is_color: bool | None = None
    mag_filter: Annotated[str, _one_of(("nearest", "linear"))] | None = None
    mipmaps: list[str | Image] | None = None


class Shader(Table):
    """A shader from one of `file` and `source`, and the names of its two functions. It is read, never run.

    For a GLSL `file` (.frag), `vertex` is the vertex shader's file; by default the .vert beside it.
    """

    file: str | None = None
    source: str | None = None
    language: Annotated[str, _one_of(("python", "glsl"))] | None = None
    vertex_source: str | None = None
    vertex: str | None = None
    fragment: str | None = None
    constants: dict[str, bool | int | float] | None = None


class Material(Table):
    """How a surface gets its colour."""

    shading: Annotated[str, _one_of(material.SHADINGS)] | None = None
    color: Color | None = None
    texture: str | Texture | None = None
    specular: Color | None = None
    shininess: float | None = None
    emissive: Color | None = None
    two_sided: bool | None = None
    alpha_cutoff: float | None = None
    interpolation: Annotated[str, _one_of(material.INTERPOLATIONS)] | None = None
    shader: str | Shader | None = None
    uniforms: dict[str, bool | int | float | str | list[int | float | list[int | float]] | Texture] | None = None
    linear: bool | None = None
    opaque: bool | None = None
    uv_sets: dict[str, int] | None = None

    normal_texture: str | Texture | None = None
    normal_scale: float | None = None
    emissive_texture: str | Texture | None = None
    emissive_strength: float | None = None

    metallic: float | None = None
    roughness: float | None = None
    metallic_roughness_texture: str | Texture | None = None
    occlusion_texture: str | Texture | None = None
    occlusion_strength: float | None = None
    ior: float | None = None
    specular_weight: float | None = None
    specular_weight_texture: str | Texture | None = None
    specular_color: Color | None = None
    specular_color_texture: str | Texture | None = None
    glossiness: float | None = None
    specular_glossiness_texture: str | Texture | None = None
    transmission: float | None = None
    transmission_texture: str | Texture | None = None
    thickness: float | None = None
    thickness_texture: str | Texture | None = None
    attenuation_color: Color | None = None
    attenuation_distance: float | None = None
    clearcoat: float | None = None
    clearcoat_texture: str | Texture | None = None
    clearcoat_roughness: float | None = None
    clearcoat_roughness_texture: str | Texture | None = None
    clearcoat_normal_texture: str | Texture | None = None
    clearcoat_normal_scale: float | None = None
    sheen_color: Color | None = None
    sheen_color_texture: str | Texture | None = None
    sheen_roughness: float | None = None
    sheen_roughness_texture: str | Texture | None = None
    anisotropy: float | None = None
    anisotropy_rotation: float | None = None
    anisotropy_texture: str | Texture | None = None


class Blend(Table):
    """result = equation(fragment * src, stored * dst)."""

    src: Factor | None = None
    dst: Factor | None = None
    equation: Equation | None = None
    src_alpha: Factor | None = None
    dst_alpha: Factor | None = None
    equation_alpha: Equation | None = None
    constant: Color | None = None


class Stencil(Table):
    """The stencil test, and what happens to the stored value after it."""

    test: Annotated[str, _one_of(state.COMPARISONS)] | None = None
    ref: int | None = None
    on_fail: Operation | None = None
    on_depth_fail: Operation | None = None
    on_pass: Operation | None = None
    read_mask: int | None = None
    write_mask: int | None = None


class State(Table):
    """How primitives are rasterized, tested and merged."""

    cull: Annotated[str, _one_of(state.CULL_MODES)] | None = None
    depth_test: Annotated[str, _one_of(state.DEPTH_TESTS)] | None = None
    depth_write: bool | None = None
    blend: Annotated[str, _one_of(state.BLEND_PRESETS)] | Blend | None = None
    polygon_mode: Annotated[str, _one_of(state.POLYGON_MODES)] | None = None
    front_face: Annotated[str, _one_of(state.FRONT_FACES)] | None = None
    polygon_offset: Pair | None = None
    point_size: float | None = None
    line_width: float | None = None
    viewport: Rectangle | None = None
    scissor: Rectangle | None = None
    stencil: Stencil | None = None
    stencil_back: Stencil | None = None
    color_mask: tuple[bool, bool, bool, bool] | None = None
    provoking_vertex: Annotated[str, _one_of(state.PROVOKING_VERTICES)] | None = None


class Light(Table):
    color: Color | None = None
    intensity: float | None = None


class AmbientLight(Light, tag="ambient"):
    """Light that reaches every surface alike."""


class DirectionalLight(Light, tag="directional"):
    """Parallel light that travels along `direction`."""

    direction: Vector | None = None
    follow_camera: bool | None = None
    shadows: bool | None = None
    shadow_size: int | None = None


class PointLight(Light, tag="point"):
    """Light from one place."""

    position: Vector | None = None
    attenuation: Vector | None = None
    follow_camera: bool | None = None
    range: float | None = None


class SpotLight(PointLight, tag="spot"):
    """Light from one place, in a cone about `direction`. It fades between two angles from the axis."""

    direction: Vector | None = None
    inner_angle: float | None = None
    outer_angle: float | None = None


class EnvironmentLight(Light, tag="environment"):
    """Light from all around: an equirectangular image, or without a `file` the studio."""

    file: str | None = None
    rotation: float | None = None
    background: bool | None = None


class FileLights(Posed, tag="file"):
    """The lights that a glTF file holds, where it puts them."""


AnyLight = AmbientLight | DirectionalLight | PointLight | SpotLight | EnvironmentLight | FileLights


class Camera(Posed):
    """A pose and a lens, or a glTF file's camera. Whatever is left out is chosen so that the nodes fill the picture."""

    name: str | int | None = None

    eye: Vector | None = None
    target: Vector | None = None
    up: Vector | None = None
    azimuth: float | None = None
    elevation: float | None = None
    distance: float | None = None
    view: Rows | None = None
    extrinsics: Rows | None = None

    fov: float | None = None
    orthographic: bool | None = None
    frustum: tuple[float, float, float, float] | None = None
    intrinsics: Rows | None = None
    projection: Rows | None = None
    clip_depth: Annotated[str, _one_of(CLIP_DEPTHS)] | None = None
    near: float | None = None
    far: float | None = None


class Keyframe(Table):
    """The camera at `time` seconds. What is left out stays as it was."""

    time: float
    eye: Vector | None = None
    target: Vector | None = None
    up: Vector | None = None
    fov: float | None = None


class AxisAngle(Table):
    """A turn by `angle` degrees, counter-clockwise when `axis` points at the viewer."""

    angle: float
    axis: Vector


class Transform(Table):
    translate: Vector | None = None
    rotate: Vector | AxisAngle | None = None
    scale: float | Vector | None = None
    matrix: Rows | None = None


class Grid(Table):
    """Copies in rows along x, y and z, centred on the node's place."""

    count: tuple[int, int, int]
    spacing: float | Vector = 1.0


class Scatter(Table):
    """Copies anywhere between two corners, each turned by up to `rotate` and scaled by a factor within `scale`."""

    count: int
    box: tuple[Vector, Vector]
    seed: int = 0
    rotate: Vector = (0.0, 0.0, 0.0)
    scale: Pair = (1.0, 1.0)


class Repeat(Transform, kw_only=True):
    """Copies that each lie one more step from the first: rows, rings and spirals."""

    count: int


class Level(Table):
    """What is drawn when the node is less than `below` pixels across: one of `mesh`, `simplify` and `impostor`."""

    below: float
    mesh: str | Mesh | None = None
    simplify: float | None = None
    impostor: int | None = None
    material: str | Material | None = None
    billboard: Billboard | None = None


class Detail(Table):
    """Levels of detail, the finest first."""

    levels: list[Level] = []
    blend: float | None = None
    vanish_below: float | None = None


class Node(Transform):
    """A mesh, a group and children, drawn in that order. Name, material and state pass down to those without one."""

    name: str | None = None
    mesh: str | Mesh | None = None
    group: str | None = None
    children: list["Node"] = []
    material: str | Material | None = None
    state: str | State | None = None
    billboard: Billboard | None = None
    depth_sort: bool | None = None
    detail: Detail | None = None
    grid: Grid | None = None
    scatter: Scatter | None = None
    repeat: Repeat | None = None


class Capture(Table):
    """What `raster capture` knows about a picture that it recorded."""

    incomplete: list[str] | None = None
    subpixel_bits: int | None = None
    depth_bits: int | None = None
    color: str | None = None
    depth: str | None = None


class Pass(Table):
    """A picture: nodes, and how they are seen."""

    size: tuple[int, int] | None = None
    background: Color | None = None
    background_image: str | None = None
    samples: Annotated[int, _one_of((1, 4))] | None = None
    clear_depth: float | None = None
    clear_stencil: int | None = None
    sort_transparent: bool | None = None
    exposure: float | None = None
    tone_mapping: Annotated[str, _one_of(scene.TONE_MAPPINGS)] | None = None
    camera: Camera = field(default_factory=Camera)
    lights: list[AnyLight] | None = None
    nodes: list[Node] = []
    capture: Capture | None = None


class SceneFile(Pass):
    """A scene for rastertwin."""

    version: Annotated[int, Meta(ge=1, le=VERSION)] = 1
    description: str = ""
    srgb: bool = False
    keyframes: list[Keyframe] = []
    meshes: dict[str, Mesh] = {}
    textures: dict[str, Texture] = {}
    materials: dict[str, Material] = {}
    states: dict[str, State] = {}
    groups: dict[str, Node] = {}
    passes: dict[str, Pass] = {}
