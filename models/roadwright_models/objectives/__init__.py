"""Objectives: each scores a supply through its equilibrium."""
