"""Whether a conforming rasterizer could have drawn a pixel.

The answer is found by looking for a witness. A *world* is one rasterizer that OpenGL allows: it moves each vertex by
less than a subpixel, rounds depths its own way, and filters textures its own way. A pixel is explained if in some
world the whole pipeline gives the value that was observed. Vertices that are shared move together, so no world has a
crack in it, and lying near an edge excuses nothing by itself.

In order: `allowances` (how far a world may stray), `figures` (primitives as exact outlines), `shades` (the colours that
a fragment may have), `worlds` (sixteen worlds at once), `search` (one pixel), and `judge` (the picture).
"""
