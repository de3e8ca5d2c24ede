"""Projects each population year by year: its failures, planned replacements, backlog, ages and spending.

`projection` leads. `periods` divides the run into years, and `readings` reads the model at their ends, in
both modes. `means` makes the yearly means add up to the study's totals, and `ages` bands the age cohorts.
"""
