"""The tables of Derkaoui and Lehireche (2014), regenerated: `python -m benchmarks.paper`."""
