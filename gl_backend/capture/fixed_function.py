"""The fixed-function pipeline's state, as the text and the uniforms of the shaders fixed.vert and fixed.frag."""

import functools
import math
import re
from importlib import resources
from typing import Any

import numpy as np

from gl_backend import gl
from gl_backend.capture.immediate import FACES, MATERIAL
from gl_backend.capture.queries import Unsupported, ask, ask_floats, enabled, enum, integer, matrix, real, word
from gl_backend.capture.textures import Binding, Textures
from gl_backend.capture.vertices import TEXTURE_UNITS, Source, texture_unit
from raster.scene.state import COMPARISONS
from raster.scene.texture import size_of
from raster.scene.values import Array

LIGHTS = 8
_SWITCHES = ("LIGHTING", "TWO_SIDED", "SEPARATE_SPECULAR", "TEXTURED", "TEXTURE_COORDINATES", "BORDER", "ALPHA_TEST")
# The colour and the alpha that a fragment `c` and a texel `t` give, by the texture environment's mode.
_ENVIRONMENTS = {
    "modulate": ("c.rgb * t.rgb", "c.a * t.a"),
    "replace": ("t.rgb", "t.a"),
    "decal": ("mix(c.rgb, t.rgb, t.a)", "c.a"),
    "blend": ("mix(c.rgb, environment_color.rgb, t.rgb)", "c.a * t.a"),
    "add": ("c.rgb + t.rgb", "c.a * t.a"),
}
_FOG = {
    "linear": "(fog_end - d) / (fog_end - fog_start)",
    "exp": "exp(-fog_density * d)",
    "exp2": "exp(-fog_density * d * fog_density * d)",
}
_ALPHA_TESTS = dict(zip(COMPARISONS, ("false", "<", "==", "<=", ">", "!=", ">=", "true"), strict=True))


class FixedFunction:
    """Both stages; or, beside a program's shader for the other stage, the one in `stages`.

    attributes: the source of each attribute by name. materials: the uniforms that glMaterial can set per vertex.
    """

    def __init__(self, stages: set[str], textures: Textures, is_polygon: bool) -> None:
        self.uniforms: dict[str, Any] = {}
        self.attributes: dict[str, Source] = {}
        self.materials: list[str] = []
        self.notes: list[str] = []
        self._macros: dict[str, object] = dict.fromkeys(_SWITCHES, 0)
        self._macros |= {"BUILT_IN_VARYINGS": int(len(stages) == 1), "FOG": int(enabled("fog"))}
        self._macros["INTERPOLATION"] = "flat" if is_flat() else "smooth"
        unit = self._read_fragment_stage(textures) if "fragment" in stages else 0
        if "vertex" in stages:
            self._read_vertex_stage(unit, is_polygon)
        if len(stages) == 1 and (unit or self._macros["TWO_SIDED"] or self._macros["SEPARATE_SPECULAR"]):
            raise Unsupported("one shader with a second texture unit, two-sided lighting or a separate specular colour")

    def source(self, stage: str) -> str:
        return _specialized(stage, tuple(self._macros.items()))

    def _read_vertex_stage(self, unit: int | None, is_polygon: bool) -> None:
        modelview = matrix("modelview")
        self.attributes |= {"position": "gl_Vertex", "color": "gl_Color"}
        self.uniforms |= {"modelview": modelview, "modelview_projection": matrix("projection") @ modelview}
        if enabled("lighting"):
            self._read_lighting(modelview, is_polygon)
        if unit is not None:
            with texture_unit(unit):
                if any(enabled(f"texture_gen_{axis}") for axis in "strq"):
                    raise Unsupported("glTexGen")
                self.uniforms["texture_matrix"] = matrix("texture")
            self.attributes["texcoord"] = f"gl_MultiTexCoord{unit}"
            self._macros["TEXTURE_COORDINATES"] = 1

    def _read_lighting(self, modelview: Array, is_polygon: bool) -> None:
        lights = [read_light(number) for number in range(LIGHTS) if enabled(f"light{number}")]
        is_two_sided = bool(integer("light_model_two_side")) and is_polygon
        self._macros |= {
            "LIGHTING": 1,
            "LIGHTS": len(lights),
            "TWO_SIDED": int(is_two_sided),
            "NORMALIZE": int(enabled("normalize")),
            "LOCAL_VIEWER": integer("light_model_local_viewer"),
            "SEPARATE_SPECULAR": int(integer("light_model_color_control") == gl.GL_SEPARATE_SPECULAR_COLOR),
        }
        self.attributes["normal"] = "gl_Normal"
        self.uniforms["inverse_transpose"] = normal_matrix(modelview, rescaled=enabled("rescale_normal"))
        self.uniforms["scene_ambient"] = real("light_model_ambient", 3)
        for number, light in enumerate(lights):
            fields = {key: light[key][:3] for key in ("ambient", "diffuse", "specular", "spot_direction")}
            fields |= {key: light[key] for key in ("position", "spot_exponent", "spot_cos_cutoff")}
            fields["attenuation"] = [light[f"{term}_attenuation"] for term in ("constant", "linear", "quadratic")]
            self.uniforms |= {f"lights[{number}].{key}": value for key, value in fields.items()}
        for face in FACES[: 1 + is_two_sided]:
            for name, value in read_material(face).items():
                key, is_color = f"{face}_{name}", _follows_color(face, name)
                self._macros[key.upper()] = "color" if is_color else key
                if not is_color:
                    self.uniforms[key] = value
                    self.materials.append(key)

    def _read_fragment_stage(self, textures: Textures) -> int | None:
        """Returns the texture unit that is in use."""
        if enabled("color_sum"):
            raise Unsupported("GL_COLOR_SUM")
        if self._macros["FOG"]:
            if integer("fog_coord_src") != gl.GL_FRAGMENT_DEPTH:
                raise Unsupported("fog coordinates")
            self._macros["FOG_FACTOR"] = _FOG[word(integer("fog_mode"), _FOG)]
            self.uniforms |= {f"fog_{name}": real(f"fog_{name}") for name in ("start", "end", "density")}
            self.uniforms["fog_color"] = real("fog_color", 3)
        if has_alpha_test():
            test = _ALPHA_TESTS[word(integer("alpha_test_func"), COMPARISONS)]
            self._macros |= {
                "ALPHA_TEST": 1,
                "ALPHA_PASSES": test if test.isalpha() else f"alpha {test} alpha_reference",
            }
            self.uniforms["alpha_reference"] = float(round(255 * real("alpha_test_ref")))
        units = [unit for unit in range(TEXTURE_UNITS) if self._read_texture(unit, textures)]
        if len(units) > 1:
            raise Unsupported("several textures without a shader")
        return units[0] if units else None

    def _read_texture(self, unit: int, textures: Textures) -> bool:
        with texture_unit(unit):
            kind = next(
                (kind for kind in ("cube_map", "3d", "rectangle", "2d", "1d") if enabled(f"texture_{kind}")), ""
            )
            if not kind:
                return False
            if kind not in ("1d", "2d"):
                raise Unsupported(f"GL_TEXTURE_{kind.upper()} without a shader")
            mode = ask(gl.glGetTexEnviv, "texture_env", "texture_env_mode")
            color = ask_floats(gl.glGetTexEnvfv, "texture_env", "texture_env_color", count=4)
            if ask(gl.glGetTexEnviv, "point_sprite", "coord_replace") and enabled("point_sprite"):
                raise Unsupported("point sprites without a shader")
        binding = textures.read(unit, kind)
        if binding.texture is None:
            if binding.name:
                self.notes.append(f"texture {binding.name} lacks its image or mip levels, so texturing is off")
            return False
        rgb, alpha = _ENVIRONMENTS[name := word(mode, _ENVIRONMENTS, "the texture environment mode")]
        if "intensity" in binding.channels:
            alpha = {"blend": "mix(c.a, environment_color.a, t.a)", "add": "c.a + t.a"}.get(name, alpha)
        elif "alpha" not in binding.channels:
            alpha = "c.a"
        self._macros |= {"TEXTURED": 1, "TEXTURE_ALPHA": alpha}
        self._macros["TEXTURE_RGB"] = "c.rgb" if binding.channels == ("alpha",) else rgb
        self.uniforms |= {"image": self._without_border(binding), "environment_color": color}
        return True

    def _without_border(self, binding: Binding) -> Binding:
        """The shader mixes in the border of a texture that is always filtered linearly."""
        texture = binding.texture
        if not binding.border or not texture or (texture.filter, texture.mag_filter) != ("linear", "linear"):
            return binding
        least = [{"clamp": 0.5, "clamp_to_border": 0.0}.get(wrap, 1.0) for wrap in (*binding.wraps, "")[:2]]
        red, green, blue, alpha = binding.border
        rgb = (red, green, blue) if "red" in binding.channels else (red,) * 3
        alpha = alpha if "alpha" in binding.channels else red if "intensity" in binding.channels else 1
        self._macros |= {"BORDER": 1, "LEAST_INSIDE": f"vec2{tuple(least)}"}
        self.uniforms |= {"border_color": (*rgb, alpha), "image_size": tuple(map(float, size_of(texture)))}
        return binding._replace(border=None)


def is_flat() -> bool:
    return bool(integer("shade_model") == gl.GL_FLAT)


def has_alpha_test() -> bool:
    return enabled("alpha_test") and integer("alpha_test_func") != gl.GL_ALWAYS


def normal_matrix(modelview: Array, rescaled: bool = False) -> Array:
    inverse = np.linalg.pinv(modelview[:3, :3].astype(float))
    return (inverse.T / ((np.linalg.norm(inverse[2]) or 1) if rescaled else 1)).astype(np.float32)


def read_light(number: int) -> dict[str, Any]:
    counts = dict.fromkeys(("ambient", "diffuse", "specular", "position"), 4) | {"spot_direction": 3}
    counts |= dict.fromkeys(("spot_exponent", "spot_cutoff"), 1)
    counts |= {f"{term}_attenuation": 1 for term in ("constant", "linear", "quadratic")}
    light = {key: ask_floats(gl.glGetLightfv, f"light{number}", key, count=count) for key, count in counts.items()}
    return light | {"spot_cos_cutoff": math.cos(math.radians(light["spot_cutoff"]))}


def read_material(face: str) -> dict[str, Any]:
    return {
        name: ask_floats(gl.glGetMaterialfv, face, name, count=1 if name == "shininess" else 4) for name in MATERIAL
    }


def _follows_color(face: str, name: str) -> bool:
    if not enabled("color_material") or integer("color_material_face") not in (enum(face), gl.GL_FRONT_AND_BACK):
        return False
    parameter = integer("color_material_parameter")
    return parameter == enum(name) or (parameter == gl.GL_AMBIENT_AND_DIFFUSE and name in ("ambient", "diffuse"))


@functools.lru_cache(64)
def _specialized(stage: str, macros: tuple[tuple[str, object], ...]) -> str:
    """The shader's text, with the macros that it uses defined at its top."""
    text = resources.files(__package__).joinpath(f"fixed.{stage[:4]}").read_text(encoding="utf-8")
    head, body = text.split("\n\n", 1)
    defined = (f"#define {name} {value}\n" for name, value in macros if re.search(rf"\b{name}\b", body))
    return f"{head}\n\n{''.join(defined)}\n{body}"
