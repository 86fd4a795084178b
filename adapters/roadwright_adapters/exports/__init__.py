"""A planned network, written for other programs."""
