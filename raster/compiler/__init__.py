"""The shader compiler. A front end (`python/`) makes a typed tree, `interface.py` matches its two stages, and
`linker.py` hands them to the back ends (`vector/`, `glsl/`). `raster/shading/programs.py` drives it.
"""
