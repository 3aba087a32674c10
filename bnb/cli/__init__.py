"""The `bnb` command."""
