"""The live viewer. `loop.py` is the place to start; the window itself is in `gl_backend/window.py`."""
