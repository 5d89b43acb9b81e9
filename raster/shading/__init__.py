"""Shaders written in Python, and their translation for each backend."""
