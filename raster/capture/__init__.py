"""Capturing a frame of another program: running it, and writing what was recorded as a scene file."""
