"""Inputs that are in memory already: file objects, arrays, and the meshes of this library and of trimesh."""
