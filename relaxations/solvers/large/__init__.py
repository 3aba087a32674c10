"""An interior-point solver for large sparse SDPs, in NumPy."""
