"""Reads and checks a system file, and resolves its names. Nothing is solved here."""
