"""A suite of small cases, one rule each, for any rasterizer.

`cases` holds them, `features` says what each needs, `probes` finds the rasterizer's own choices by drawing, `running`
judges, with the exact pictures from `expected`, and `results` holds the outcome, grouped by `root_causes`.
`exporting` writes the cases for renderers in other languages.
"""
