"""The front end for shaders written in a subset of Python."""
