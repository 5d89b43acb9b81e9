"""Images that hold an output's values, for data sets: 16-bit PNG and TIFF, 32-bit TIFF, and OpenEXR."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from raster.errors import RasterError, RasterWarning
from raster.formats.extras import require_extra
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.frame import OUTPUTS, Frame, array_of, straight_color
from raster.scene.values import Array

EXR = ".exr"
TIFF = (".tif", ".tiff")
_LARGEST = 65535  # in 16 bits; as an id, it stands for an empty pixel


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """The keywords of `save` that make an image hold values instead of a picture."""

    exact: bool = False
    depth_scale: float | None = None

    def __post_init__(self) -> None:
        values.flag("exact", self.exact)
        if self.depth_scale is not None and values.number("the depth scale", self.depth_scale) <= 0:
            raise RasterError(
                f"the depth scale must be positive, such as 1000 for millimetres, not {self.depth_scale:g}"
            )

    def holds_values(self, path: Path, output: str) -> bool:
        """Whether this image of an output holds values. It is an error if it should and its format cannot."""
        extension, is_scaled = path.suffix.lower(), self.depth_scale is not None and output == "view_depth"
        if extension == EXR:
            require_extra("exr", "EXR")
            if is_scaled:
                raise RasterError(f"{path}: an EXR image holds floats, so it takes no depth scale")
            return True
        if not is_scaled and (not self.exact or output in ("color", "mask")):
            return False
        fitting = {"ids": (".png", *TIFF), "depth": TIFF, "view_depth": TIFF}.get("ids" if is_scaled else output, ())
        if extension not in fitting:
            others = ", ".join([*fitting[:2], *[EXR] * (not is_scaled)])
            hint = ", or .png with a depth scale" if output == "view_depth" and not is_scaled else ""
            raise RasterError(f"{path}: this format cannot hold the values of {output}; use {others}{hint}")
        return True

    def check_is_used(self, outputs: list[str]) -> None:
        """`outputs` are those that go into image files."""
        if self.depth_scale is not None and "view_depth" not in outputs:
            raise RasterError("the depth scale applies to an image of view_depth, which is not among the outputs")

    def plane(self, frame: Frame, output: str, path: Path) -> Array:
        """(H, W), of the type that the PNG or TIFF file gets."""
        array = array_of(frame, OUTPUTS[output][0])
        if output == "view_depth" and self.depth_scale is not None:
            return _scaled(array, self.depth_scale, path)
        if output != "ids" or path.suffix.lower() in TIFF:
            return array
        if array.max() >= _LARGEST:
            raise RasterError(f"{path}: the id {array.max():,} does not fit a 16-bit PNG; use .tif")
        return array.astype(np.uint16)


def _scaled(depth: Array, scale: float, path: Path) -> Array:
    """As with a depth camera, what is out of range has no value."""
    with np.errstate(all="ignore"):
        steps = np.rint(depth.astype(np.float64) * scale)
    is_lost = (depth != 0) & ~((steps >= 1) & (steps <= _LARGEST))
    if is_lost.any():
        held = f"16 bits at a depth scale of {scale:g} hold {1 / scale:g} to {_LARGEST / scale:g}"
        lost = f"{is_lost.sum():,} pixels with depths of {depth[is_lost].min():g} to {depth[is_lost].max():g}"
        warnings.warn(f"{path}: {held}, so {lost} are 0; choose another scale", RasterWarning, stacklevel=2)
    return np.where(is_lost, 0, steps).astype(np.uint16)


def encode_exr(frame: Frame, output: str) -> bytes:
    """32-bit floats in the channel Y, or in R, G and B. Colour is linear light with premultiplied alpha."""
    import OpenEXR

    if output == "color":
        rgba = straight_color(frame) / 255
        array = np.dstack([decode_srgb(rgba[..., :3]) * rgba[..., 3:], rgba[..., 3]])
    else:
        array = array_of(frame, OUTPUTS[output][0])
    channels = {"Y" if array.ndim == 2 else "RGBA"[: array.shape[2]]: np.ascontiguousarray(array, np.float32)}
    encoded = io.BytesIO()
    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, channels).write(encoded)
    return encoded.getvalue()
