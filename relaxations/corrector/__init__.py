"""An SDP and an approximate dual in, a safe bound out."""
