"""What a solve returns. Bounds are in the problem's own sense, and infinite where nothing is proved."""

from dataclasses import dataclass, field

from bnb.status import Status


@dataclass(frozen=True)
class Progress:
    """The state of a running solve."""

    lower: float
    upper: float
    nodes: int
    open_boxes: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Result:
    status: Status
    lower: float
    upper: float
    x: dict[str, float] | None
    """The best point proved feasible, rounded to doubles."""
    nodes: int
    seconds: float
    rigorous: bool
    message: str
    maximize: bool = False
    best_node: int | None = None
    """The node at which `x` was found."""
    candidate: dict[str, float] | None = None
    """Without `x`: a nearly feasible point, if one was seen. It bounds nothing."""
    history: tuple[Progress, ...] = field(default=(), repr=False)
    """The bounds over time, thinned to a bounded length."""
