"""The SDP of a large sparse program: a block for each clique, of a higher order only where that is needed."""
