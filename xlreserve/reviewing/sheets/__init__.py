"""The sheets of a review: where each figure stands, and how it is written."""
