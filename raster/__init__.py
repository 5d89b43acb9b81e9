"""A reference rasterizer on the CPU and in OpenGL, with a comparison that explains every pixel."""

import lazy_loader

__version__ = "0.1.0"

# `__init__.pyi` lists the public names. Each one's module is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
