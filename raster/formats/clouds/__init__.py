"""Point clouds: XYZ and PTS as text, PCD and LAS. `nodes.py` makes their node, and `styling.py` its look."""
