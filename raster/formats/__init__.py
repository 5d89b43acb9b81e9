"""Reading and writing meshes, scene files and images."""
