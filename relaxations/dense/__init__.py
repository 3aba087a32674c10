"""Bounds for large dense quadratic programs: one moment matrix, lazy cuts, and a low-rank solver."""
