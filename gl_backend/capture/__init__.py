"""Recording what another program draws. `session.py` is the place to start."""
