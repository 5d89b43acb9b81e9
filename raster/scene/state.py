"""The fixed-function state of a draw, with OpenGL's names and defaults."""

from dataclasses import KW_ONLY, dataclass

from raster import limits
from raster.scene import values
from raster.scene.values import Immutable

# In OpenGL's order, where the index is a set of bits: 1 passes if less, 2 if equal, 4 if greater.
COMPARISONS = ("never", "less", "equal", "lequal", "greater", "notequal", "gequal", "always")
DEPTH_TESTS = (*COMPARISONS, "off")
CULL_MODES = ("none", "back", "front", "both")
FRONT_FACES = ("ccw", "cw")
POLYGON_MODES = ("fill", "line", "point")
PROVOKING_VERTICES = ("last", "first")
STENCIL_OPERATIONS = ("keep", "zero", "replace", "incr", "decr", "invert", "incr_wrap", "decr_wrap")
BLEND_EQUATIONS = ("add", "subtract", "reverse_subtract", "min", "max")
# Each factor at an even index is followed by one minus itself.
BLEND_FACTORS = (
    "zero", "one",
    "src_color", "one_minus_src_color",
    "dst_color", "one_minus_dst_color",
    "src_alpha", "one_minus_src_alpha",
    "dst_alpha", "one_minus_dst_alpha",
    "constant_color", "one_minus_constant_color",
    "constant_alpha", "one_minus_constant_alpha",
    "src_alpha_saturate",
)  # fmt: skip


@dataclass(frozen=True)
class Blend(Immutable):
    """result = equation(fragment * src, stored * dst). Alpha uses the same three unless it is given its own."""

    src: str = "one"
    dst: str = "zero"
    equation: str = "add"
    _: KW_ONLY
    src_alpha: str | None = None
    dst_alpha: str | None = None
    equation_alpha: str | None = None
    constant: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for src, dst, equation in blend_functions(self):
            values.choice("blend factor", src, BLEND_FACTORS)
            values.choice("blend factor", dst, BLEND_FACTORS)
            values.choice("blend equation", equation, BLEND_EQUATIONS)
        self._store(constant=values.rgba("constant", self.constant))


def blend_functions(blend: Blend) -> tuple[tuple[str, str, str], tuple[str, str, str]]:
    """(src, dst, equation) for colour, and for alpha."""
    alpha = (blend.src_alpha or blend.src, blend.dst_alpha or blend.dst, blend.equation_alpha or blend.equation)
    return (blend.src, blend.dst, blend.equation), alpha


BLEND_PRESETS: dict[str, Blend | None] = {
    "off": None,
    "alpha": Blend("src_alpha", "one_minus_src_alpha", src_alpha="one"),
    "premultiplied": Blend("one", "one_minus_src_alpha"),
    "additive": Blend("src_alpha", "one", src_alpha="one"),
    "multiply": Blend("dst_color", "zero", src_alpha="zero", dst_alpha="one"),
}


@dataclass(frozen=True)
class Stencil(Immutable):
    """A fragment passes if `ref & read_mask` compares with `stored & read_mask` as `test` says.

    Then one operation changes the bits of the stored value that `write_mask` selects: `on_fail`, `on_depth_fail` or
    `on_pass`. The stencil buffer has eight bits.
    """

    test: str = "always"
    ref: int = 0
    _: KW_ONLY
    on_fail: str = "keep"
    on_depth_fail: str = "keep"
    on_pass: str = "keep"
    read_mask: int = 255
    write_mask: int = 255

    def __post_init__(self) -> None:
        values.choice("stencil test", self.test, COMPARISONS)
        for operation in (self.on_fail, self.on_depth_fail, self.on_pass):
            values.choice("stencil operation", operation, STENCIL_OPERATIONS)
        for name in ("ref", "read_mask", "write_mask"):
            self._store(**{name: values.integer(f"stencil {name}", getattr(self, name), 0, 255)})


@dataclass(frozen=True)
class State(Immutable):
    """How a node's primitives are rasterized, tested and merged.

    depth_test: one of OpenGL's eight functions, or "off", which also writes no depth.
    blend: a preset (off, alpha, premultiplied, additive, multiply) or a `Blend`.
    front_face: the winding, on screen, of the triangles that count as front.
    polygon_offset: (factor, units) as in glPolygonOffset; it moves triangles in any polygon mode.
    viewport, scissor: (x, y, width, height) in the image's pixels from its top left corner; None is the whole image.
    stencil_back: for back faces, where they differ from `stencil`.
    provoking_vertex: the corner whose value a flat varying takes.
    """

    cull: str = "none"
    depth_test: str = "less"
    depth_write: bool = True
    blend: str | Blend = "off"
    polygon_mode: str = "fill"
    _: KW_ONLY
    front_face: str = "ccw"
    polygon_offset: tuple[float, ...] = (0.0, 0.0)
    point_size: float = 1.0
    line_width: float = 1.0
    viewport: tuple[int, ...] | None = None
    scissor: tuple[int, ...] | None = None
    stencil: Stencil | None = None
    stencil_back: Stencil | None = None
    color_mask: tuple[bool, ...] = (True, True, True, True)
    provoking_vertex: str = "last"

    def __post_init__(self) -> None:
        values.choice("cull", self.cull, CULL_MODES)
        values.choice("depth_test", self.depth_test, DEPTH_TESTS)
        values.choice("polygon_mode", self.polygon_mode, POLYGON_MODES)
        values.choice("front_face", self.front_face, FRONT_FACES)
        values.choice("provoking_vertex", self.provoking_vertex, PROVOKING_VERTICES)
        if not isinstance(self.blend, Blend):
            values.choice("blend", self.blend, BLEND_PRESETS)
        values.instance("stencil", self.stencil, Stencil, type(None))
        values.instance("stencil_back", self.stencil_back, Stencil, type(None))
        mask = values.items("color_mask", self.color_mask, 4, of="flags")
        self._store(
            depth_write=values.flag("depth_write", self.depth_write),
            polygon_offset=values.vector("polygon_offset", self.polygon_offset, 2),
            point_size=values.number("point_size", self.point_size, 1, limits.POINT_SIZE),
            line_width=values.number("line_width", self.line_width, 1, limits.POINT_SIZE),
            viewport=_rectangle("viewport", self.viewport, smallest=1),
            scissor=_rectangle("scissor", self.scissor, smallest=0),
            color_mask=tuple(values.flag("each entry of color_mask", entry) for entry in mask),
        )


def blend_of(state: State) -> Blend | None:
    return state.blend if isinstance(state.blend, Blend) else BLEND_PRESETS[state.blend]


def stencils_of(state: State) -> tuple[Stencil, Stencil] | None:
    """The stencil state of front and of back faces, or None if the stencil test is off."""
    if state.stencil is None and state.stencil_back is None:
        return None
    front = state.stencil or Stencil()
    return front, state.stencil_back or front


def window_rectangle(rectangle: tuple[int, ...] | None, size: tuple[int, ...]) -> tuple[int, int, int, int]:
    """A viewport or scissor as OpenGL counts it: (x, y, width, height) from the bottom left corner."""
    x, y, width, height = rectangle or (0, 0, *size)
    return x, size[1] - y - height, width, height


def _rectangle(name: str, value: object, smallest: int) -> tuple[int, ...] | None:
    if value is None:
        return None
    x, y, width, height = values.items(name, value, 4)
    side = limits.IMAGE_SIDE
    corner = (values.integer(f"the {name}'s corner", entry, -side, side) for entry in (x, y))
    return (*corner, *(values.integer(f"the {name}'s size", entry, smallest, side) for entry in (width, height)))
