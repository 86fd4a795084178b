"""Levers: each owns a slice of the decision vector and applies it to the supply."""
