"""Reliability and availability without simulation: closed forms, renewal equations and Markov chains."""
