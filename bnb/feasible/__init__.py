"""Local search, and the proof that a point is feasible."""
