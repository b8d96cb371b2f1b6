"""The whole review: its lines, its figures, its sheets and its stored form."""
