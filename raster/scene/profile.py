"""The behaviour that OpenGL leaves implementation-defined."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from raster.errors import RasterError
from raster.scene import values
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Immutable

TIE_RULES = ("left-bottom", "right-bottom", "left-top", "right-top")
ROUNDINGS = ("nearest", *TIE_RULES)  # or always towards that corner
LINE_SHAPES = ("diamond", "rectangle")
MIP_SCALES = ("euclidean", "maximum", "manhattan", "sum")
MIPMAP_FILTERS = ("box", "bilinear", "2x2")
STANDARD_SAMPLES = SAMPLE_POSITIONS[4]
Y_DOWN_SAMPLES = tuple((x, 1 - y) for x, y in STANDARD_SAMPLES)

# The reference's own choice for each field that may be left open.
DEFAULTS: dict[str, Any] = {
    "sample_positions": STANDARD_SAMPLES,
    "snap_rounding": "nearest",
    "interpolates_snapped": False,
    "guard_band": True,
    "line_shape": "diamond",
    "offscreen_points": False,
    "mip_scale": "euclidean",
    "mipmap_filter": "box",
    "filter_bits": 8,
    "filter_rounding": "nearest",
    "vertex_error": 1 / 256,
}
_WORDS = {
    "tie_rule": TIE_RULES,
    "snap_rounding": ROUNDINGS,
    "line_shape": LINE_SHAPES,
    "mip_scale": MIP_SCALES,
    "mipmap_filter": MIPMAP_FILTERS,
    "filter_rounding": ROUNDINGS,
}


@dataclass(frozen=True, kw_only=True)
class Profile(Immutable):
    """The choices of one rasterizer. A comparison judges under them, and finds those that are None.

    The CPU backend can mimic these. Directions are as seen in the picture, and positions have y up.

    tie_rule: the fill rule: the edges that cover a sample lying exactly on them. "top-left" is "left-top".
    subpixel_bits: window positions snap to a grid of 1 / 2**subpixel_bits of a pixel.
    snap_rounding: to the "nearest" point of that grid, or towards a corner, such as "left-bottom".
    interpolates_snapped: whether varyings are interpolated from snapped vertices, even from those behind the eye.
    guard_band: False if triangles are clipped at the viewport, and their new corners snapped.
    sample_positions: the four (x, y) within a multisampled pixel.
    line_shape: without multisampling, lines follow OpenGL's "diamond" rule, or are a "rectangle", as in Vulkan.
    offscreen_points: whether a wide point is drawn although its centre is outside the viewport.

    Only a comparison reads the rest.

    depth_bits: the precision of its depth buffer.
    vertex_error: by how many pixels its arithmetic may misplace a vertex.
    mip_scale: how the derivatives give the scale that selects a mip level: "euclidean" is OpenGL's ideal, "maximum"
        and "sum" are its lower and upper bounds, and "manhattan" lies between them.
    mip_error: by how many levels a single pixel's mip level may be off from that.
    mipmap_filter: how it makes the mip levels that a texture does not bring: "box", "bilinear" or "2x2".
    filter_bits, filter_rounding: the precision of a texture filter's weights, and how they are rounded.
    """

    tie_rule: str = "left-bottom"
    subpixel_bits: int = 8
    depth_bits: int = 24
    mip_error: float = 0.55
    sample_positions: tuple[tuple[float, ...], ...] | None = None
    snap_rounding: str | None = None
    interpolates_snapped: bool | None = None
    guard_band: bool | None = None
    line_shape: str | None = None
    offscreen_points: bool | None = None
    mip_scale: str | None = None
    mipmap_filter: str | None = None
    filter_bits: int | None = None
    filter_rounding: str | None = None
    vertex_error: float | None = None

    def __post_init__(self) -> None:
        for name, words in _WORDS.items():
            if (word := getattr(self, name)) is not None or name == "tie_rule":
                self._store(**{name: values.choice(name, _horizontal_first(word), words)})
        for name in ("interpolates_snapped", "guard_band", "offscreen_points"):
            if getattr(self, name) is not None:
                self._store(**{name: values.flag(name, getattr(self, name))})
        self._store(
            subpixel_bits=values.integer("subpixel_bits", self.subpixel_bits, 1, 8),
            depth_bits=values.integer("depth_bits", self.depth_bits, 8, 24),
            mip_error=values.number("mip_error", self.mip_error, 0, 1),
        )
        if self.filter_bits is not None:
            self._store(filter_bits=values.integer("filter_bits", self.filter_bits, 4, 8))
        if self.vertex_error is not None:
            self._store(vertex_error=values.number("vertex_error", self.vertex_error, 1 / 256, 0.5))
        if self.sample_positions is not None:
            positions = values.items("sample_positions", self.sample_positions, 4, of="positions")
            self._store(sample_positions=tuple(map(_sample_position, positions)))


def choice_of(profile: Profile, name: str) -> Any:
    """A field, or the reference's own choice where it is open."""
    value = getattr(profile, name)
    return DEFAULTS[name] if value is None else value


def completed(profile: Profile) -> Profile:
    return dataclasses.replace(profile, **{name: choice_of(profile, name) for name in DEFAULTS})


def rounding_bias(rounding: str) -> tuple[float, float]:
    """What to add to x and y, in steps of the grid, so that rounding to the nearest step rounds this way."""
    if rounding == "nearest":
        return 0.0, 0.0
    almost_half = 0.5 - 2.0**-12  # A position on the grid stays where it is.
    return -almost_half if "left" in rounding else almost_half, -almost_half if "bottom" in rounding else almost_half


def _horizontal_first(word: Any) -> Any:
    turned = "-".join(word.split("-")[::-1]) if isinstance(word, str) else None
    return turned if turned in TIE_RULES else word


def _sample_position(given: object) -> tuple[float, ...]:
    position = values.vector("a sample position", given, 2)
    if not all(0 <= axis <= 1 and axis * 256 % 1 == 0 for axis in position):
        raise RasterError(f"a sample position must be two multiples of 1/256 in 0..1, not {position}")
    return position
