"""SDP data in the paper's form (1), and safe bounds for a lone SDP."""
