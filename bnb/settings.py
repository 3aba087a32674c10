"""Everything that steers a solve."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bnb.result import Progress


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is a keyword argument of `bnb.solve`, `bnb.minimize` and `bnb.maximize`."""

    rel_gap: float = 1e-6
    abs_gap: float = 1e-6
    time_limit: float | None = None
    """In seconds."""
    node_limit: int | None = None
    memory_limit: float | None = None
    """In megabytes."""
    solver: str = "auto"
    corrector: str = "fast"
    unsafe: bool = False
    x0: Mapping[str, float] | None = None
    certificate: str | os.PathLike[str] | None = None
    checkpoint: str | os.PathLike[str] | None = None
    workers: int = 1
    scheduler: str | None = None
    client: Any = None
    callback: Callable[[Progress], bool | None] | None = None
    """Called when the incumbent improves and some ten times a second; returning True stops the run."""
