"""The exact problem, and the ways to build one from Python."""
