"""Polynomials and a box in, an SDP out."""
