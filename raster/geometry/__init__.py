"""Work on meshes and matrices that needs no renderer."""
