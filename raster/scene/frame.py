"""A frame: the arrays that a backend drew."""

import io
from dataclasses import KW_ONLY, dataclass

import numpy as np

from raster.errors import RasterError
from raster.scene import values
from raster.scene.color import to_straight_alpha
from raster.scene.values import Array, Immutable

# What can be asked of a renderer, and the fields that each output fills.
OUTPUTS = {
    "color": ("color",),
    "depth": ("depth",),
    "ids": ("object_ids", "primitive_ids"),
    "mask": ("mask",),
    "view_depth": ("view_depth",),
    "normals": ("normals",),
    "barycentric": ("barycentric",),
    "stats": ("stats",),
}
# Each array's type, and its shape after (H, W).
ARRAYS: dict[str, tuple[type, tuple[int, ...]]] = {
    "color": (np.uint8, (4,)),
    "depth": (np.float32, ()),
    "object_ids": (np.int32, ()),
    "primitive_ids": (np.int32, ()),
    "mask": (np.bool_, ()),
    "view_depth": (np.float32, ()),
    "normals": (np.float32, (3,)),
    "barycentric": (np.float32, (3,)),
}


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Pipeline statistics, in primitives: submitted = clipped + culled + drawn.

    clipped: wholly outside the view volume, or not finite. Of these, `behind` the camera, `too_near`, or `too_far`.
    culled: facing the culled way.
    drawn: handed to the rasterizer. Of these, `cut` by a clipping plane, or `missed` for reaching no sample.
    """

    submitted: int
    clipped: int
    culled: int
    drawn: int
    behind: int
    too_near: int
    too_far: int
    cut: int
    missed: int


@dataclass(frozen=True, eq=False, repr=False)
class Frame(Immutable):
    """A rendered picture, with row 0 on top. Outputs that were not asked for are None.

    All arrays but `color` and `depth` describe the last fragment that passed the tests at a pixel. With
    multisampling, all but `color` are those of sample 0.

    color: (H, W, 4) uint8, as the colour buffer holds it.
    depth: (H, W) float32 window depth; the scene's `clear_depth` where nothing was written.
    object_ids, primitive_ids: (H, W) int32, the node and the primitive within it; -1 where empty.
    mask: (H, W) bool, true where something was drawn.
    view_depth: (H, W) float32 distance along the view axis, in the scene's units; 0 where empty.
    normals: (H, W, 3) float32 unit normals of the mesh, in world space; 0 where empty.
    barycentric: (H, W, 3) float32 perspective-correct weights of the primitive's corners; 0 where empty.
    matte: the transparent background that was mixed into `color`, if one was. Saving takes it out again.
    srgb: whether `color` was sRGB-encoded from linear light.
    """

    color: Array | None = None
    depth: Array | None = None
    object_ids: Array | None = None
    primitive_ids: Array | None = None
    _: KW_ONLY
    mask: Array | None = None
    view_depth: Array | None = None
    normals: Array | None = None
    barycentric: Array | None = None
    stats: Stats | None = None
    matte: tuple[float, ...] | None = None
    srgb: bool = False

    def __post_init__(self) -> None:
        arrays = arrays_of(self)
        for name, array in arrays.items():
            values.instance(f"a frame's {name}", array, np.ndarray)
            dtype, tail = ARRAYS[name]
            if array.dtype != dtype or array.ndim < 2 or array.shape[2:] != tail:
                wanted = f"{np.dtype(dtype)} of shape ({', '.join(['H', 'W', *map(str, tail)])})"
                raise RasterError(f"a frame's {name} must be {wanted}, not {array.dtype} of shape {array.shape}")
        if len({array.shape[:2] for array in arrays.values()}) > 1:
            sizes = ", ".join(f"{name} {array.shape[1]}x{array.shape[0]}" for name, array in arrays.items())
            raise RasterError(f"a frame's arrays must have one size, not {sizes}")

    def __repr__(self) -> str:
        arrays = arrays_of(self)
        size = next((f"{array.shape[1]}x{array.shape[0]}" for array in arrays.values()), "empty")
        return f"<Frame: {', '.join([size, *arrays])}>"

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows."""
        if self.color is None:
            return None
        from PIL import Image

        png = io.BytesIO()
        Image.fromarray(straight_color(self)).save(png, "PNG", compress_level=3)
        return png.getvalue()


def arrays_of(frame: Frame) -> dict[str, Array]:
    return {name: array for name in ARRAYS if (array := getattr(frame, name)) is not None}


def array_of(frame: Frame, name: str) -> Array:
    """An array that the frame has to have."""
    array: Array | None = getattr(frame, name)
    if array is None:
        output = next(output for output, fields in OUTPUTS.items() if name in fields)
        raise RasterError(f"the frame has no {name}: render it with {output!r} among the outputs")
    return array


def straight_color(frame: Frame) -> Array:
    """The frame's colour as an image file holds it."""
    color = array_of(frame, "color")
    return color if frame.matte is None else to_straight_alpha(color, frame.matte, frame.srgb)
