"""The pipeline in plain NumPy, to read and to step through. Start at `pipeline.py`; docs/guide explains it."""
