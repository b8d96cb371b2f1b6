"""The reserve review. `pipeline` reads `lines` and `stored`, calculates, and writes `sheets`."""
