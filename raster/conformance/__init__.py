"""A suite of small cases, one rule each, for any rasterizer.

`cases` holds them, `features` says what each needs, `probes` finds the rasterizer's own choices by drawing, `running`
judges, and `results` holds the outcome. `exporting` writes the cases for renderers in other languages.
"""
