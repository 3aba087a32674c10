"""The PIP format: the LP format with monomials of any degree, written by juxtaposition."""

from bnb.formats.lp import LpReader
from bnb.model.exact import Model
from bnb.model.source import Source


class _PipReader(LpReader):
    juxtaposition = True


def parse(source: Source) -> Model:
    return _PipReader(source).read()
