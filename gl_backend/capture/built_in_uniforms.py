"""The fixed-function state that older shaders read, such as gl_ModelViewMatrix and gl_LightSource.

Each becomes an ordinary uniform, whose name begins with "state_" instead of "gl_".
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gl_backend.capture.fixed_function import LIGHTS, normal_matrix, read_light, read_material
from gl_backend.capture.queries import matrix, real
from gl_backend.capture.vertices import TEXTURE_UNITS, texture_unit
from raster.scene.values import Array

_NAMES = re.compile(
    r"\bgl_((?:ModelView|Projection|ModelViewProjection|Texture)Matrix(?:Inverse)?(?:Transpose)?|NormalMatrix"
    r"|LightSource|LightModel|Fog|(?:Front|Back)(?:Material|LightProduct|LightModelProduct))\b"
)
_NATIVE = (
    "ModelViewMatrix",
    "ProjectionMatrix",
    "ModelViewProjectionMatrix",
    "NormalMatrix",
)  # keep their names
_TYPES = {(): "float", (3,): "vec3", (4,): "vec4", (3, 3): "mat3", (4, 4): "mat4"}


def with_built_in_uniforms(text: str) -> tuple[str, dict[str, Any]]:
    """A shader that declares the built-in uniforms that it reads, and their values."""
    code = re.sub(r"(?s)//[^\n]*|/\*.*?\*/", "", text)
    uniforms, declarations = {}, []
    for name in sorted({*_NAMES.findall(code), *["ModelViewProjectionMatrix"] * ("ftransform" in code)}):
        value = _value(name)
        if name in _NATIVE:
            uniforms[f"gl_{name}"] = value
            continue
        if isinstance(value, list):  # Only the items up to the last that is used are declared.
            indices = re.findall(rf"\bgl_{name}\b\s*(?:\[\s*(\d+)\s*\])?", code)
            value = value[: max(map(int, indices)) + 1] if all(indices) else value
        declarations.append(_declaration(name, value))
        uniforms |= _flattened(f"state_{name}", value)
        text = re.sub(rf"\bgl_{name}\b", f"state_{name}", text)
    return with_declarations(text, declarations), uniforms


def with_declarations(text: str, declarations: list[str]) -> str:
    """Insert lines after the #version and #extension lines, which have to come first."""
    end = max((match.end() for match in re.finditer(r"(?m)^[ \t]*#[ \t]*(version|extension).*\n", text)), default=0)
    return text[:end] + "".join(f"{line}\n" for line in declarations) + text[end:]


def _value(name: str) -> Any:
    """An array, a dict for a struct, or a list of those."""
    if name == "NormalMatrix":
        return normal_matrix(matrix("modelview"))
    if name.startswith("TextureMatrix"):
        return [_variant(name, each) for each in _texture_matrices()]
    if "Matrix" in name:
        factors = [matrix(word.lower()) for word in ("Projection", "ModelView") if word in name]
        return _variant(name, factors[0] @ factors[1] if len(factors) == 2 else factors[0])
    if name == "LightSource":
        return [_light(number) for number in range(LIGHTS)]
    if name == "LightModel":
        return {"ambient": real("light_model_ambient", 4)}
    if name == "Fog":
        fog = {key: real(f"fog_{key}") for key in ("density", "start", "end")}
        return {"color": real("fog_color", 4), **fog, "scale": 1 / (fog["end"] - fog["start"] or 1)}
    material = read_material("front" if name.startswith("Front") else "back")
    if name.endswith("Material"):
        return material
    if name.endswith("ModelProduct"):
        color = np.multiply(material["ambient"], real("light_model_ambient", 4)) + material["emission"]
        return {"sceneColor": (*color[:3], material["diffuse"][3])}
    terms = ("ambient", "diffuse", "specular")
    return [{key: np.multiply(light[key], material[key]) for key in terms} for light in map(read_light, range(LIGHTS))]


def _texture_matrices() -> Iterator[Array]:
    for unit in range(TEXTURE_UNITS):
        with texture_unit(unit):
            yield matrix("texture")


def _variant(name: str, value: Array) -> Array:
    value = np.linalg.pinv(value.astype(float)).astype(np.float32) if "Inverse" in name else value
    return value.T if "Transpose" in name else value


def _light(number: int) -> dict[str, Any]:
    light = {re.sub(r"_(.)", lambda match: match[1].upper(), key): value for key, value in read_light(number).items()}
    direction = np.array(light["position"][:3])
    half = direction / (np.linalg.norm(direction) or 1) + (0, 0, 1)
    return light | {"halfVector": (*(half / (np.linalg.norm(half) or 1)), 1)}


def _declaration(name: str, value: Any) -> str:
    item, suffix = (value[0], f"[{len(value)}]") if isinstance(value, list) else (value, "")
    if not isinstance(item, dict):
        return f"uniform {_TYPES[np.shape(item)]} state_{name}{suffix};"
    fields = " ".join(f"{_TYPES[np.shape(field)]} {key};" for key, field in item.items())
    return f"struct State{name} {{ {fields} }};\nuniform State{name} state_{name}{suffix};"


def _flattened(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {
            key: each for index, item in enumerate(value) for key, each in _flattened(f"{name}[{index}]", item).items()
        }
    return {f"{name}.{key}": field for key, field in value.items()} if isinstance(value, dict) else {name: value}
