"""The report on a system.

`page` puts it together from the opening sentences in `words`, the tables in `grids`, and the figures in
`charts` and `sketch`. `formats` writes its numbers and units, and `layering` places the boxes of a diagram.
"""
