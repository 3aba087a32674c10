"""Proves bounds on boxes with infinite sides, where no rounding error may be left on an unbounded monomial."""
