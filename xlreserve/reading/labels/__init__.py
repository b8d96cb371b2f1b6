"""Parse the labels of origins and ages."""
