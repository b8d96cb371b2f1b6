"""Which lines a review is of: found in the input, or named in a table of lines."""
