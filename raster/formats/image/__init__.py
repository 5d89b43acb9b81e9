"""Image files, animations, and previews of a frame's arrays."""
