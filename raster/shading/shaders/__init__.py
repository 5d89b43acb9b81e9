"""The package's own shaders. They are read as source, like any user's, and never imported."""
