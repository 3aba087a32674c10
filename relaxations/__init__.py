"""A box in, a safe bound out."""
