"""pyrender, offscreen, with its own physically based shaders and a shadow."""

import numpy as np
import pyrender
import trimesh
from trimesh.transformations import rotation_matrix, translation_matrix

scene = pyrender.Scene(bg_color=(0.1, 0.1, 0.15, 1), ambient_light=(0.1, 0.1, 0.1))
gold = pyrender.MetallicRoughnessMaterial(baseColorFactor=(0.9, 0.6, 0.2, 1), metallicFactor=0.4, roughnessFactor=0.4)
scene.add(pyrender.Mesh.from_trimesh(trimesh.creation.icosphere(2), gold))
scene.add(pyrender.Mesh.from_trimesh(trimesh.creation.box((5, 0.2, 5)), gold), pose=translation_matrix((0, -1.1, 0)))
scene.add(pyrender.DirectionalLight(intensity=3), pose=rotation_matrix(-1, (1, 0.6, 0)))
scene.add(pyrender.PointLight((0.5, 0.7, 1), intensity=8), pose=translation_matrix((2, 1, 2)))
scene.add(pyrender.PerspectiveCamera(np.pi / 4), pose=rotation_matrix(-0.4, (1, 0, 0)) @ translation_matrix((0, 0, 5)))

renderer = pyrender.OffscreenRenderer(240, 160)
color, depth = renderer.render(scene, pyrender.RenderFlags.SHADOWS_DIRECTIONAL)
renderer.delete()
