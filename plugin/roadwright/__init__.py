"""Roadwright."""
