"""Couples component lives to a model by adding equations to it. docs/coupling.md explains the method.

- `couple` is the entry point.
- `writer` writes the equations that both modes share. `expected` and `monte_carlo` add each mode's own.
- `cohorts` repeats expected mode in NumPy. `chains` uses it to choose the age cohorts and to estimate the
  error of the time step, on the trial runs that `resolution` makes.
"""
