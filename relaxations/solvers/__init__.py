"""Approximate SDP solvers. Nothing here is trusted."""
