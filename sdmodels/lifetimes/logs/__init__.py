"""Reads a failure log, as people keep one, into life data. Nothing is fitted here."""
