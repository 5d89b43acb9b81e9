"""glTF 2.0, as JSON or as GLB. Start at `reader.py`.

records.py, material_records.py: the JSON objects, with the specification's names and defaults.
document.py: from a file's bytes to those records. extensions.py: what is drawn, reported or refused.
buffers.py, compression.py: binary data as arrays; Draco and meshopt.
hierarchy.py, animation.py, skinning.py: where the nodes and the vertices are at a given time.
primitives.py, materials.py, textures.py, lights.py, cameras.py: one kind of scene value each.
"""
