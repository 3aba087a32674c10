"""Certificates: their steps, their writer and the exact checker."""
