"""The stored formats of a review, and the reading of a review that the user has edited."""
