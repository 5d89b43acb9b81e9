"""Rendering many images: `animation.py` for one moving camera, and `run.py` for many inputs on many workers."""
