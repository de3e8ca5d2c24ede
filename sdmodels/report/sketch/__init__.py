"""Draws the views of a model's sketch as SVG, for the report and for the live page.

`views` is the way in. `meaning` ties the nodes to the model, and `layout` gives each its place, with
`lettering` for its text. `nodes` and `arrows` draw, with `geometry`, `colours` and `markup`.
"""
