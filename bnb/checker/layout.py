"""What the writer and the reader of a certificate agree on. docs/certificates.md specifies the format."""

from struct import Struct

MAGIC, VERSION = b"safe-bnb certificate ", b"2\n"
NAMES = "split propagation multipliers leaf feasible end define derive restate lemma conclude enclose evaluate"
KINDS = dict(enumerate(NAMES.split(), 1))
SPLIT, PROPAGATION, MULTIPLIERS, LEAF, FEASIBLE, END = range(1, 7)  # All that version 1 has.
DEFINE, DERIVE, RESTATE, LEMMA, CONCLUDE, ENCLOSE, EVALUATE = range(7, 14)
CHUNK_HEAD, IDENTITY_HEAD = Struct("<II"), Struct("<B2?7I")
MAX_STREAM_BYTES = 1 << 28
