"""glTF 2.0, as JSON or as GLB: the default scene, without animation, cameras or lights."""

from raster.formats.gltf.nodes import read_gltf

__all__ = ["read_gltf"]
