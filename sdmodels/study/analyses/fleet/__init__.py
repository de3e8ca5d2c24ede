"""A strategy for each unit of an asset register."""
