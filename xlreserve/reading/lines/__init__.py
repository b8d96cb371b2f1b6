"""Find the lines of business in an input, or read them from the user's table of lines."""
