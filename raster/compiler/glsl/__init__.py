"""The GLSL back end: from the typed tree to GLSL 3.30 text."""
