"""Plans as scenarios for SUMO, the microscopic traffic simulator, and what it makes of them."""
