"""Reading and writing files. `loading.py` turns any input into a scene, and is the place to start.

mesh_files.py, mesh_export.py: choose the reader or the writer of a mesh file by its extension.
model.py, extras.py: what a mesh file holds besides nodes; the libraries that only some files need.
obj/, ply/, stl/, gltf/, threemf/, vtk/, assimp/, off.py, raw.py: one mesh format each. Start at `reader.py`.
clouds/, memory/: the formats of point clouds; inputs that are no files.
mesh/, parsing/: code that the mesh formats share.
scene_file/, image/: TOML scene files; images, animations and `.npz` files.
overrides.py, environments.py, colors.py: the options of `load`; its environment light; colour names.
files.py, dependencies.py: whole-file reads and atomic writes; the record of the files that a load has read.
"""
