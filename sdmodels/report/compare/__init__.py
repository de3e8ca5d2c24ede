"""Says what changed between two folders of results."""
