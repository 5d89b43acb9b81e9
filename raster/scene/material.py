"""A material: how a surface gets its colour."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.scene import values
from raster.scene.shader import Shader
from raster.scene.texture import Pass, Texture
from raster.scene.values import Immutable

SHADINGS = ("phong", "gouraud", "flat", "unlit")
INTERPOLATIONS = ("smooth", "flat", "screen")


@dataclass(frozen=True, eq=False)
class Material(Immutable):
    """The surface colour is `color` x vertex colour x `texture`; `shading` says how it is lit.

    shading: "phong" is Blinn-Phong at each pixel, "gouraud" the same at each vertex, and "flat" once per face, with
        the face's normal, at its provoking vertex. "unlit" gives the surface colour as it is.
    specular, shininess: the colour (or strength) and the exponent of the highlight.
    emissive: added to a lit colour.
    two_sided: whether the side that faces away from the normals is lit as well.
    alpha_cutoff: fragments whose alpha is below it are discarded.
    interpolation: of colours and texture coordinates: perspective-correct ("smooth"), the provoking vertex's
        ("flat"), or linear on the screen ("screen").
    shader, uniforms: a shader to run instead of `shading`, and the values of its uniforms and textures by name.
    """

    shading: str = "phong"
    color: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    texture: Texture | Pass | None = None
    _: KW_ONLY
    specular: float | tuple[float, ...] = 0.2
    shininess: float = 32.0
    emissive: float | tuple[float, ...] = 0.0
    two_sided: bool = True
    alpha_cutoff: float | None = None
    interpolation: str = "smooth"
    shader: Shader | None = None
    uniforms: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values.choice("shading", self.shading, SHADINGS)
        values.choice("interpolation", self.interpolation, INTERPOLATIONS)
        values.instance("texture", self.texture, Texture, Pass, type(None))
        values.instance("shader", self.shader, Shader, type(None))
        values.instance("uniforms", self.uniforms, Mapping)
        if self.uniforms and self.shader is None:
            raise RasterError("uniforms were given, but no shader to read them")
        self._store(
            color=values.rgba("color", self.color),
            specular=values.rgb("specular", self.specular),
            shininess=values.number("shininess", self.shininess, 0, 10_000),
            emissive=values.rgb("emissive", self.emissive),
            two_sided=values.flag("two_sided", self.two_sided),
            alpha_cutoff=None if self.alpha_cutoff is None else values.number("alpha_cutoff", self.alpha_cutoff, 0, 1),
            uniforms=MappingProxyType({name: _uniform(name, value) for name, value in self.uniforms.items()}),
        )


def _uniform(name: str, value: object) -> object:
    if isinstance(value, Texture | Pass):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    array = values.numeric(f"uniform {name!r}", value)
    if not np.isfinite(array).all():
        raise RasterError(f"uniform {name!r} holds a number that is not finite")
    return values.frozen(array, array.dtype) if array.ndim else array.item()
