"""What a review keeps in its sheets, and reading that back whatever has been done to them."""
