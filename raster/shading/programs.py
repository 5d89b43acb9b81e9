"""The program that draws a material on a mesh: chooses the shader, specializes it, compiles it and caches it."""

import functools
import os
import threading
import weakref
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from raster.compiler import linker
from raster.compiler.diagnostics import recursion_guard
from raster.compiler.interface import Specialization
from raster.compiler.program import Program
from raster.compiler.python import checker
from raster.compiler.python.source import Source
from raster.compiler.tree import FLOAT1, MAT3, MAT4, SAMPLER, VEC2, VEC3, VEC4
from raster.scene.material import Material
from raster.scene.mesh import MODES, Mesh, vertex_buffers
from raster.scene.scene import TONE_MAPPINGS
from raster.scene.shader import Shader
from raster.scene.texture import CubeMap, Texture, filters_of, format_of, is_opaque, wraps_of
from raster.shading.materials import COLOR_MAPS, builtin_shader, is_shipped, shipped

# planning/uniforms.py computes these, and the library's private ones, whose names begin with an underscore.
BUILTIN_UNIFORMS = {
    **dict.fromkeys(("model", "view", "projection", "model_view", "view_projection", "model_view_projection"), MAT4),
    **dict.fromkeys(("normal_matrix", "world_normal_matrix"), MAT3),
    **dict.fromkeys(("camera_position", "ambient_light", "material_specular", "material_emissive"), VEC3),
    "resolution": VEC2,
    "material_color": VEC4,
    "material_texture": SAMPLER,
    "material_shininess": FLOAT1,
}
_FLAT_VARYINGS = ("front_diffuse", "front_added", "back_diffuse", "back_added", "normal")  # under flat shading

# Every program that is still in use, by its shader and the part of the specialization that it depends on.
_programs: "weakref.WeakValueDictionary[tuple[Shader, frozenset], Program]" = weakref.WeakValueDictionary()
_locks: dict[int, threading.Lock] = {}


class SceneFeatures(NamedTuple):
    """Everything that a draw's program and mesh depend on besides the node itself.

    lights: the number of directional, point and spot lights. directional: how many of them are directional.
    cones: whether any has a cone or a range. environment: the panorama of the environment light.
    projective: whether some view or model matrix changes w. needs_normals: whether all triangle meshes must have them.
    """

    lights: int = 0
    directional: int = 0
    cones: bool = False
    shadow_maps: tuple[Texture, ...] = ()
    environment: Texture | None = None
    perspective: bool = True
    projective: bool = False
    srgb: bool = False
    tone_mapping: str = "neutral"
    needs_normals: bool = False
    multisampled: bool = False


def program_for(mesh: Mesh, material: Material, textures: Mapping[str, Texture], features: SceneFeatures) -> Program:
    shader = material.shader or builtin_shader(
        mesh, material, len(features.shadow_maps), features.environment is not None, features.projective
    )
    is_linear = material.linear or (material.shader is None and material.shading == "pbr")
    values = mesh_specialization(mesh, features) | _material_specialization(
        material, textures, features.srgb or is_linear
    )
    if material.shader is None and shader.constants.get("FLAT"):
        values |= {("interpolation", name): "flat" for name in _FLAT_VARYINGS}
    return _cached_program(shader, frozenset(values.items()))


@functools.lru_cache(256)
def _cached_program(shader: Shader, values: frozenset[tuple[Any, Hashable]]) -> Program:
    """Specializations that differ only in values that the shader does not depend on get the same object."""
    specialization = Specialization(dict(values))
    program = compile_shader(shader, specialization)
    # One lock for each process: a forked child may inherit a lock that some other thread of its parent held.
    with _locks.setdefault(os.getpid(), threading.Lock()):
        return _programs.setdefault((shader, frozenset(specialization.used.items())), program)


def compile_shader(shader: Shader, specialization: Specialization) -> Program:
    if shader.language == "glsl":
        from raster.compiler.glsl_source.linker import link

        vertex = None if shader.vertex_source is None else (shader.vertex_source, shader.vertex_filename)
        with recursion_guard(shader.filename):
            return link(vertex, (shader.source, shader.filename), shader.constants, BUILTIN_UNIFORMS, specialization)
    name = f"{shader.fragment} in {shader.filename}"
    if is_shipped(shader.source, shader.filename):
        name = "flat" if shader.constants.get("FLAT") else shader.fragment
    with recursion_guard(shader.filename):
        file = _parse(shader.source, shader.filename, shader.origins)
        stages = checker.check(file, shader.vertex, shader.fragment, shader.constants, BUILTIN_UNIFORMS, specialization)
        return linker.link(stages, specialization, name, shader.filename)


def has_vertex_stage(shader: Shader) -> bool:
    if shader.language == "glsl":
        return shader.vertex_source is not None
    return shader.vertex is not None or _parse(shader.source, shader.filename, shader.origins).has_function("vertex")


@functools.lru_cache(64)
def _parse(text: str, filename: str, origins: tuple[tuple[int, str, int], ...]) -> Source:
    file = Source(text, filename, origins, library())
    return file.collect() if is_shipped(text, filename) else file.validate()


@functools.cache
def library() -> Source:
    return Source(shipped("library").source, shipped("library").filename).collect()


def mesh_specialization(mesh: Mesh, features: SceneFeatures) -> dict[Any, Hashable]:
    """The values that come from the mesh and the scene. Triangles always have normals, since those can be derived."""
    is_surface = MODES[mesh.mode] == 3
    values: dict[Any, Hashable] = {
        ("constant", "LIGHTS"): features.lights,
        ("constant", "_DIRECTIONAL_LIGHTS"): features.directional,
        ("constant", "_SHADOW_LIGHTS"): len(features.shadow_maps),
        ("constant", "_CONES"): features.cones,
        ("constant", "_ENVIRONMENT"): features.environment is not None,
        ("constant", "_TONE_MAPPING"): TONE_MAPPINGS.index(features.tone_mapping),
        ("constant", "_SRGB"): features.srgb,
        ("constant", "_PERSPECTIVE"): features.perspective,
        ("constant", "_TRIANGLES"): is_surface,
        ("multisampled", ""): features.multisampled,
        ("points", ""): mesh.mode == "points",
    }
    values |= {("attribute", name): array.shape[1] for name, array in vertex_buffers(mesh).items()}
    values |= {("attribute", "normal"): 3} if is_surface else {}
    values |= {
        ("length", f"_light_{what}"): max(features.lights, 1) for what in ("vectors", "colors", "attenuations", "cones")
    }
    return values | {("length", f"_shadow_{what}"): len(features.shadow_maps) for what in ("matrices", "depths")}


def _material_specialization(material: Material, textures: Mapping[str, Texture], srgb: bool) -> dict[Any, Hashable]:
    values: dict[Any, Hashable] = {("interpolation", name): material.interpolation for name in ("color", "uv")}
    values["alpha_test", ""] = material.alpha_cutoff is not None
    firsts: dict[Texture, str] = {}
    for name, texture in textures.items():
        values["first with texture", name] = firsts.setdefault(texture, name)
        format = format_of(
            texture, srgb and (material.shader is not None or name.removeprefix("material_") in COLOR_MAPS)
        )
        values["sampler", name] = (
            isinstance(texture, CubeMap),
            format,
            *filters_of(texture),
            wraps_of(texture),
            is_opaque(texture),
        )
    for name, value in material.uniforms.items():
        values["given", name] = True
        if isinstance(value, np.ndarray):
            values["length", name] = len(value)
    return values
