"""A study's components, checked against the model.

`schema.Component` is a component as the study file gives it. `part.Part` is the same component after
checking: every name in it exists in the model, and every unit of time has its conversion. `resolve` leads the
checking, and each of the other modules does one part of it.
"""
