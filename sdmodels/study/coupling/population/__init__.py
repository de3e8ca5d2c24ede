"""Couples a component that is many units, or is replaced by plan. docs/populations.md explains the method.

- `layout` and `bands` say which age cohorts hold the units, and `recurrence` moves them through one step.
- `handover` and `totals` are parts of that step. All three work on the values of `arithmetic`.
- `expected` and `monte_carlo` write that recurrence as model equations.
- `projection` runs it in NumPy, so that `convergence` can choose the cohorts without compiling a model.
"""
