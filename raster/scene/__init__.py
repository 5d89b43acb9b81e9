"""Plain immutable data: everything that decides a picture, and the picture itself."""
