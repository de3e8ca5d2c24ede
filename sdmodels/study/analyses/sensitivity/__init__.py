"""Which input decides the result: Sobol indices, or Morris screening."""
