"""The interior-point method with a sparse Schur complement, for SDPs of many small blocks."""
