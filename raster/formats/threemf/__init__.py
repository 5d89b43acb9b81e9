"""The 3D Manufacturing Format: XML models in a ZIP package."""
