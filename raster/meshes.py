"""New meshes from old: other representations, normals, and simplified meshes and impostors for levels of detail."""

from raster.geometry.normals import face_normals, with_normals
from raster.geometry.representations import separate, strips, weld, with_index_bits
from raster.geometry.simplification import impostor, simplify

__all__ = ["face_normals", "impostor", "separate", "simplify", "strips", "weld", "with_index_bits", "with_normals"]
