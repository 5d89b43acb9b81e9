"""The comparison of a picture with its scene, and what is built on it."""
