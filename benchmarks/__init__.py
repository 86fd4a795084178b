"""Measurements of value, speed and memory. docs/benchmarks.md has the commands."""
