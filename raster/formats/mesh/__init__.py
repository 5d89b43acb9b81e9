"""Code that the mesh formats share: from a file's arrays to nodes, and from nodes to world-space arrays."""
