"""The best plan within given ranges and limits."""
