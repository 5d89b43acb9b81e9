"""The backend "textbook": it refuses what the pipeline here cannot draw, and hands the rest back as a `Frame`."""

from collections.abc import Iterator

import numpy as np

from raster.errors import BackendUnavailableError, RasterError, shown
from raster.scene.frame import Frame
from raster.scene.light import EnvironmentLight
from raster.scene.material import Material
from raster.scene.scene import Scene
from raster.textbook import pipeline
from raster.textbook.framebuffer import resolve


class TextbookBackend:
    def render(self, scene: Scene, outputs: tuple[str, ...]) -> Frame:
        """It gives the outputs color, depth and ids. A `Frame` has row 0 on top, and the depth and ids of sample 0."""
        if lacking := next(beyond_the_textbook(scene), None):
            raise BackendUnavailableError(f"the textbook backend does not draw {lacking}; use the backend 'cpu'")
        with np.errstate(all="ignore"):  # As on a GPU, a division by zero gives infinity and the work goes on.
            framebuffer = pipeline.render(scene)
        color, depth, ids = resolve(framebuffer)[::-1], framebuffer.depth[::-1, :, 0], framebuffer.ids[::-1, :, 0]
        return Frame(*(array.copy() for array in (color, depth, ids[..., 0], ids[..., 1])))


def beyond_the_textbook(scene: Scene) -> Iterator[str]:
    for light in scene.lights if any(node.material.shading != "unlit" for node in scene.nodes) else ():
        if isinstance(light, EnvironmentLight) or getattr(light, "shadows", False):
            yield "the light of an environment" if isinstance(light, EnvironmentLight) else "shadows"
    for number, node in enumerate(scene.nodes):
        material, whose = node.material, f"(node {shown(node.name) if node.name else number})"
        if material.shader and not is_plain_cube_map(material):
            yield f"with a shader {whose}"
        if material.shading == "pbr":
            yield f'the shading "pbr" {whose}'
        for name in ("normal_texture", "emissive_texture"):
            if getattr(material, name) is not None and material.shading != "unlit":
                yield f"a material's {name} {whose}"
        if (uvs := material.uv_sets.get("texture")) and np.shape(node.mesh.attributes.get(f"uv{uvs}", ()))[1:] < (2,):
            raise RasterError(f"the material's uv_sets need the attribute uv{uvs}, with u and v, in the mesh {whose}")


def is_plain_cube_map(material: Material) -> bool:
    if material.shader is None or material.shader.filename != "raster/shading/shaders/cube_map.py":
        return False
    cube = material.uniforms["cube"]
    return cube.filter in ("nearest", "linear") and cube.mag_filter is None and material.alpha_cutoff is None
