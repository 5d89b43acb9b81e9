"""The colours of the cases, as RGBA."""

WHITE = (1.0, 1.0, 1.0, 1.0)
GREY = (0.4, 0.4, 0.4, 1.0)
RED = (1.0, 0.2, 0.2, 1.0)
GREEN = (0.2, 0.8, 0.2, 1.0)
BLUE = (0.2, 0.4, 1.0, 1.0)
YELLOW = (1.0, 0.8, 0.0, 1.0)
RAINBOW = (RED, GREEN, BLUE)
