"""The OpenGL backend: 3.3 core, retained mode, drawn into a framebuffer object. `renderer.py` is the place to start."""

from gl_backend.context import describe
from gl_backend.renderer import GLBackend

__all__ = ["GLBackend", "describe"]
