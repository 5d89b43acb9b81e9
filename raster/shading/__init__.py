"""Materials, lights and texture sampling: the built-in shaders, and the program that draws each material."""
