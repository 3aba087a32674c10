"""Global optimization of polynomial problems, with proved bounds."""
