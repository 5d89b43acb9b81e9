"""Whether a conforming rasterizer could have drawn a pixel.

A *trial* runs the pipeline at one pixel with random perturbations that OpenGL allows: in vertex positions, depths and
texture filtering. A pixel is explained if some trial gives the observed value. Shared vertices move together, so no
trial has a crack, and lying near an edge excuses nothing by itself. A *batch* is 16 trials, one per SIMD lane.

From the top down: `frame`, `bands`, `search` (one pixel), `trials` (one batch), and then `shading`, `coverage` and
`setup` (one primitive) with `snapping`. `tolerances` bounds the perturbations.
"""
