"""The CPU backend. Start at `driver.py`, which calls the stages in order."""
