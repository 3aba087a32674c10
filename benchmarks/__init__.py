"""Measurements; `make bench`, `make compare` and `make paper` run them."""
