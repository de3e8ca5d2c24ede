"""Chooses between expected mode and the mean over simulated histories, and estimates that mean.

Expected mode computes f(E[X]), where X stands for the failures and ages. A study needs E[f(X)]. The
difference is Jensen's gap, which these modules call the gap. docs/mode.md explains the method.

- Choosing: `choice` leads. `linearity` rules out a gap from the equations. `comparison` estimates the gaps
  that remain, `ranges` says where else to look for them, and `gaps` judges whether they matter.
- Estimating: `simulator` runs histories, and `estimator` and `surface` reduce their variance. `means`,
  `series` and `periods` give the means that the analyses need.
- Reporting: `record` sums up the choice, and `cause` finds the equation behind a gap.
"""
