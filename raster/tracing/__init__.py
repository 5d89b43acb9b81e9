"""Views into the CPU pipeline: a pixel's history and a picture of each stage."""
