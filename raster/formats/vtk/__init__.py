"""The formats of the Visualization Toolkit, through that library."""
