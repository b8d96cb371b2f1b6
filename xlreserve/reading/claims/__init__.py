"""Listings of claims: their transactions, or snapshots of them at several dates."""
