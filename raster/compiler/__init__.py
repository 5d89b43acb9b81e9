"""The shader compiler. A front end (`python/`) makes a typed tree, `interface.py` matches its two stages, and
`linker.py` hands them to the back ends (`vector/`, `glsl/`). The front end for GLSL (`glsl_source/`) has a
linker of its own, since OpenGL gets its text and not its tree. `raster/shading/programs.py` drives both.
"""
