"""The standard methods. Each is written once, and gives its numbers and its formulas."""
