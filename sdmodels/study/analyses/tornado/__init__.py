"""Varies each uncertain input alone: the tornado, and the break-even values."""
