"""Reads a population's register. `read` is the entry point, and each other module has one part of the job."""
