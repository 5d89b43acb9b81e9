"""The CPU backend. Start at `stages.py`, which calls the stages in order."""
