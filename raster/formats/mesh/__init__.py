"""What the mesh formats share: from a file's arrays to nodes, and back."""
