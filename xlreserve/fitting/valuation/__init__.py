"""Reserves at any valuation date, from a model that was fitted to whole periods."""
