"""The risk of each strategy, by sequential Monte Carlo simulation."""
