"""`python -m raster` is the `raster` command."""

from raster.cli import main

if __name__ == "__main__":
    main()
