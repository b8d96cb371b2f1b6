"""A selected estimate: weights on methods, by origin."""
