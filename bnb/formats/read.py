"""Reads a model from a file, in the format that its extension names. Standard library only."""

import importlib
import logging
import os
from pathlib import Path

from bnb.formats.files import decode, read_bytes, shown
from bnb.model.exact import Model
from bnb.model.source import UnplacedError
from bnb.support.collector import collecting_rarely
from bnb.support.errors import InputError

logger = logging.getLogger("bnb")

_READERS = {".mod": "mod", ".nl": "nl", ".lp": "lp", ".pip": "pip", ".mps": "mps", ".qps": "mps", ".qplib": "qplib"}


@collecting_rarely()
def read_model(path: str | os.PathLike[str]) -> Model:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, found a value of type {type(path).__name__}")
    path = Path(path)
    data = read_bytes(path)
    extension = os.path.splitext(path.name.lower().removesuffix(".gz"))[1]
    if extension not in _READERS:
        raise InputError(
            f"{shown(path)}: the extension does not name a known format; "
            f"use one of {', '.join(_READERS)}, with or without .gz"
        )
    reader = importlib.import_module(f"bnb.formats.{_READERS[extension]}")
    try:
        model: Model = reader.read(path, data) if extension == ".nl" else reader.parse(decode(shown(path), data))
    except UnplacedError as error:
        raise InputError(f"{shown(path)}: {error}") from None
    for warning in model.warnings:
        logger.warning("%s", warning)
    return model
