"""A pixel's history as plain data. Its fields are also the keys of `raster explain --json`.

Window coordinates are OpenGL's: pixels from the bottom left corner, with centres at +0.5.
"""

from dataclasses import dataclass

Numbers = tuple[float, ...]
Matrix = tuple[Numbers, ...]  # by rows


@dataclass(frozen=True, kw_only=True)
class Vertex:
    """A corner in each space. The pipeline goes from `object` to `clip` in one step; `world` and `view` lie between.

    ndc, window: None for a corner behind the eye. window: with x and y snapped; None too if clipping must come first.
    outside: the planes of the view volume that it lies outside of.
    """

    index: int
    object: Numbers
    world: Numbers
    view: Numbers
    clip: Numbers
    ndc: Numbers | None
    window: Numbers | None
    outside: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Clipping:
    """The corners that clipping left, in clip space and in window space."""

    clip: Matrix
    window: Matrix


@dataclass(frozen=True, kw_only=True)
class Edge:
    """An edge function at a sample, in square subpixels: positive inside.

    side: the side of the primitive that the edge bounds: left, right, bottom or top.
    owns_ties: whether a value of zero counts as inside.
    """

    value: int
    side: str
    owns_ties: bool


@dataclass(frozen=True, kw_only=True)
class Texel:
    """A texel of a mip level, counted from its top left corner, as it is stored, and its share of a look-up."""

    level: int
    x: int
    y: int
    value: Numbers
    weight: float


@dataclass(frozen=True, kw_only=True)
class Lookup:
    """One texture look-up of a fragment shader."""

    name: str
    size: tuple[int, int]
    filter: str
    uv: Numbers
    level: float
    texels: tuple[Texel, ...]
    color: Numbers


@dataclass(frozen=True, kw_only=True)
class LightTerms:
    """What one light adds to the colour of a built-in material. Vectors are in view space.

    kind: directional, point or spot; or ambient, environment or emissive, which have no `index` and no factors.
    index: its place among the scene's lights.
    factors: what went into it, by name, such as `to_light`, `radiance`, `n_dot_l` and `shadow`.
    """

    kind: str
    index: int | None
    factors: dict[str, Numbers]
    diffuse: Numbers
    specular: Numbers


@dataclass(frozen=True, kw_only=True)
class Variable:
    """The value that a line of a user's shader gave to a variable. A matrix is listed column by column.

    vertex: the corner (0 to 2) for which the vertex stage ran, or None in the fragment stage.
    loop: of a loop that is not unrolled, "first" is the first value that a line gave, and "after" what the loop left.
    """

    name: str
    type: str
    value: Numbers
    file: str
    line: int
    function: str
    vertex: int | None
    loop: str | None


@dataclass(frozen=True, kw_only=True)
class Stored:
    """What the buffers hold for one sample. The ids are -1 until a fragment has passed."""

    color: tuple[int, ...]
    depth: float
    stencil: int
    object: int
    primitive: int


@dataclass(frozen=True, kw_only=True)
class Sample:
    """What a fragment did to one sample that it covers.

    outcome: passed, culled, failed_scissor, discarded, failed_stencil or failed_depth.
    stencil_passed, depth_passed: None if the test is off, or the fragment did not get that far.
    """

    index: int
    position: Numbers
    edges: tuple[Edge, ...]
    depth: float
    outcome: str
    stencil_passed: bool | None
    depth_passed: bool | None
    before: Stored
    after: Stored


@dataclass(frozen=True, kw_only=True)
class Tests:
    """The parts of a node's state that decide what becomes of a fragment. `stencil` is that of the fragment's side."""

    cull: str
    depth_test: str
    depth_write: bool
    stencil: dict[str, str | int] | None
    blend: dict[str, str | Numbers] | None
    color_mask: tuple[bool, ...]


@dataclass(frozen=True, kw_only=True)
class Fragment:
    """One primitive at one pixel.

    barycentric, screen_barycentric: the corners' weights at the pixel's centre, with and without perspective.
    depth: at the first sample that it covers. passed: whether it got through all tests at any sample.
    kind: triangle, line or point; or the edge or corner of a triangle that starts at its vertex number `part`.
    moved_by_shader: the clip positions are not just the three matrices times the mesh's positions.
    attributes: the mesh's, weighted by `barycentric`. varyings: what the fragment shader was given.
    color: what the shader returned, or would have, before it is clamped and blended.
    lights: the terms of a built-in material. variables: each assignment in a user's shader, in the order of running.
    """

    object: int
    primitive: int
    barycentric: Numbers
    depth: float
    passed: bool
    name: str
    kind: str
    part: int | None
    front_facing: bool
    model: Matrix
    viewport: Matrix
    vertices: tuple[Vertex, ...]
    moved_by_shader: bool
    clipping: Clipping | None
    screen_barycentric: Numbers
    attributes: dict[str, Numbers]
    shader: str
    varyings: dict[str, Numbers]
    textures: tuple[Lookup, ...]
    color: Numbers
    state: Tests
    samples: tuple[Sample, ...]
    lights: tuple[LightTerms, ...] = ()
    variables: tuple[Variable, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class PixelHistory:
    """Every fragment at one pixel, and the result.

    color, depth, object, primitive: as in the rendered frame.
    fragments: all that reached the pixel, in drawing order. culled: those that would have, but for their facing.
    cleared, samples: a sample before anything was drawn, and each sample at the end.
    """

    x: int
    y: int
    color: tuple[int, ...]
    depth: float
    object: int
    primitive: int
    size: tuple[int, int]
    srgb: bool
    view: Matrix
    projection: Matrix
    cleared: Stored
    fragments: tuple[Fragment, ...]
    culled: tuple[Fragment, ...]
    samples: tuple[Stored, ...]
