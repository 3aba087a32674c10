"""The tree: propagate, relax, solve, correct, tighten, then close or split."""
