"""Each light's terms in a built-in material, read from the variables of the files in `shading/shaders/`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from raster.compiler.tree import Function, Scalars
from raster.compiler.vector.paths import Variables
from raster.planning.uniforms import Lights
from raster.scene.light import AmbientLight, EnvironmentLight, PointLight, SpotLight
from raster.scene.scene import Node, Scene
from raster.scene.values import Array
from raster.tracing.probe import Coverage, Probe
from raster.tracing.recording import Recorder, Recording, record
from raster.tracing.records import LightTerms

# The variables that are noted, by function. "" is the function's result, and is noted under the function's name.
_WATCHED = {
    **dict.fromkeys(("to_light", "light_color", "shadow", "emission", "specular_brdf", "anisotropic_brdf"), ("",)),
    **dict.fromkeys(("phong", "gouraud"), ("surface",)),
    "blinn_phong": ("", "cosine", "halfway", "gloss"),
    "unshadowed_lights": ("", "diffuse"),
    "pbr": ("n", "metallic", "radiance", "reflectance", "dielectric", "metal", "sheen_light", "coat_light"),
}
# What the factors are called in an explanation.
_FACTORS = {
    "to_light": "to_light", "light_color": "radiance", "cosine": "n_dot_l", "shadow": "shadow", "halfway": "halfway",
    "gloss": "gloss", "specular_brdf": "specular_brdf", "anisotropic_brdf": "specular_brdf", "reflectance": "fresnel",
}  # fmt: skip
_KINDS: dict[type, str] = {PointLight: "point", SpotLight: "spot"}
_BLACK, _WHITE = np.zeros(3), np.ones(3)
Notes = dict[int | None, dict[str, list[Array]]]  # by light and by name, in order. None is before the first light.


class _LightRecorder(Recorder):
    _UNROLLED_STEPS = 10**6  # Each light needs notes of its own.

    def wants(self, name: str) -> bool:
        return name in _WATCHED.get(self._caller, ())

    def _call(self, function: Function, arguments: list[Scalars], caller: Variables) -> Variables:
        if function.name in ("to_light", "unshadowed_lights"):
            self._light = int(arguments[0][0].detail) if function.name == "to_light" else None
        results = super()._call(function, arguments, caller)
        outer, self._caller = self._caller, function.name
        self.note("", function.result, results.get(None, ()))
        self._caller = outer
        return results


def describe_lights(
    probe: Probe, coverage: Coverage, node: Node, vertices: Sequence[int], weights: Array, is_front: bool
) -> tuple[LightTerms, ...]:
    """`vertices` are the primitive's, in the mesh that is drawn, and `weights` are theirs at the pixel."""
    material, notes = node.material, _by_light(record(probe, coverage, _LightRecorder))
    if material.shading == "pbr":
        terms = _physical_terms(notes, is_glossy=material.glossiness is not None) if notes else iter(())
    elif "surface" not in notes[None]:  # unlit
        return ()
    elif material.shading == "phong":
        terms = _blinn_phong_terms([(notes, 1.0, _WHITE)], notes[None]["surface"][0][:3])
    else:
        corners = [_by_light(_one_side(record(probe, coverage, _LightRecorder, each), is_front)) for each in vertices]
        if material.shading == "flat":
            weights = np.eye(len(vertices))[0 if node.state.provoking_vertex == "first" else -1]
        colors = np.ones((len(vertices), 3))
        if material.shading == "gouraud" and material.interpolation == "smooth" and node.mesh.colors is not None:
            colors = node.mesh.colors[list(vertices), :3]  # Each corner's light falls on its own colour.
            colors = colors / np.where(weights @ colors == 0, 1, weights @ colors)
        parts = [*zip(corners, weights.tolist(), colors, strict=True), (notes, 1.0, _WHITE)]  # Shadows are per pixel.
        terms = _blinn_phong_terms(parts, notes[None]["surface"][0][:3])
    return tuple(_named(probe.resolved, list(terms)))


def _by_light(recording: Recording) -> Notes:
    notes: Notes = defaultdict(dict)
    for site, numbers in recording:
        light = None if site.name == "surface" or site.function == "emission" else site.light
        notes[light].setdefault(site.name or site.function, []).append(np.array(numbers))
    return notes


def _one_side(recording: Recording, is_front: bool) -> Recording:
    """A vertex is lit from the front, and then from the back if that can be seen."""
    ends = [n + 1 for n, (site, _) in enumerate(recording) if (site.function, site.name) == ("unshadowed_lights", "")]
    return recording[ends[0] :] if len(ends) > 1 and not is_front else recording[: ends[0] if ends else 0]


Term = tuple[int | str, dict[str, Array], Array, Array]  # a light's number or a kind, factors, diffuse and specular


def _factors(own: dict[str, list[Array]]) -> dict[str, Array]:
    return {name: own[key][0] for key, name in _FACTORS.items() if key in own}


def _blinn_phong_terms(parts: Sequence[tuple[Notes, float, Array]], surface: Array) -> Iterator[Term]:
    """Each part is one evaluation of the model, with its weight, and its colour as a share of the surface's."""
    for notes, weight, color in parts:
        for light, own in notes.items():
            if light is not None:
                diffuse, specular = np.split(weight * own["blinn_phong"][0] * own.get("shadow", [1])[0], 2)
                factors = {name: weight * value for name, value in _factors(own).items()}
                yield light, factors, surface * color * diffuse, specular
                continue
            steps = np.diff([_BLACK, *own.get("diffuse", ())], axis=0)
            for kind, step in zip(("ambient", "environment"), steps, strict=False):
                yield kind, {}, weight * surface * color * step, _BLACK
            if "emission" in own:
                yield "emissive", {}, weight * own["emission"][0], _BLACK


def _physical_terms(notes: Notes, is_glossy: bool) -> Iterator[Term]:
    """The shader sums a dielectric's light and a metal's apart, so a light's terms are what it adds to each."""
    start = notes[None]
    metallic = start["metallic"][-1] if "metallic" in start and not is_glossy else float("dielectric" not in start)
    sums = dict.fromkeys(("dielectric", "metal", "sheen_light", "coat_light"), _BLACK)
    for light, own in notes.items():
        added = {name: own[name][-1] - before for name, before in sums.items() if name in own}
        sums |= {name: own[name][-1] for name in added}
        factors = {name.removesuffix("_light"): added[name] for name in ("sheen_light", "coat_light") if name in added}
        if light is None:
            reflected = own.get("dielectric", [_BLACK])[0]
        else:
            reflected = own["radiance"][0] * own["reflectance"][0] if "dielectric" in own else _BLACK
            factors = _factors(own | {"cosine": [start["n"][-1] @ own["to_light"][0]]}) | factors
        diffuse = (1 - metallic) * (added.get("dielectric", _BLACK) - reflected)
        specular = (1 - metallic) * reflected + metallic * added.get("metal", _BLACK)
        yield "environment" if light is None else light, factors, diffuse, specular
    if "emission" in start:
        yield "emissive", {}, start["emission"][0], _BLACK


def _named(scene: Scene, terms: list[Term]) -> Iterator[LightTerms]:
    """The terms of one light are added up, and the lights are put into the scene's order."""
    places: list[int] = []
    for light in Lights(scene.lights).ordered:
        places.append(next(n for n, each in enumerate(scene.lights) if each is light and n not in places))
    has_environment = any(isinstance(light, EnvironmentLight) for light in scene.lights)
    has_ambient = any(isinstance(light, AmbientLight) for light in scene.lights)
    for key in ("ambient", "environment", *np.argsort(places).tolist(), "emissive"):
        own = [term for term in terms if term[0] == key]
        index = None if isinstance(key, str) else places[key]
        kind = key if index is None else _KINDS.get(type(scene.lights[index]), "directional")
        kind = "ambient" if kind == "environment" and not has_environment else kind
        if own and (has_ambient or kind != "ambient"):
            factors = {name: tuple(np.ravel(sum(term[1][name] for term in own)).tolist()) for name in own[0][1]}
            diffuse, specular = map(tuple, np.sum([term[2:] for term in own], axis=0).tolist())
            yield LightTerms(kind=kind, index=index, factors=factors, diffuse=diffuse, specular=specular)
