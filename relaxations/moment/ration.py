"""Spends effort on an optional step in proportion to what it has been earning."""

from dataclasses import dataclass


@dataclass(slots=True)
class Ration:
    """Work is counted, not timed, so that a search is the same in every run."""

    least_share: float
    """The step may always take this multiple of the other work, so that it can show when it starts to earn."""
    greatest_share: float
    """The multiple it may take when it removes the whole gap every time."""
    allowance: float = 0.0
    """Work it may still do."""
    gain: float = 0.5
    """A moving average of the part of the gap that it removed."""
    last_work: float = 0.0

    def allows(self, other_work: float) -> bool:
        """Call once for each box, with the work that was done on it before this step."""
        earned = other_work * (self.least_share + self.greatest_share * self.gain**2)
        self.allowance = min(self.allowance + earned, 10 * self.last_work + earned)
        return self.allowance >= 0

    def spent(self, work: float, gain: float) -> None:
        self.allowance -= work
        self.last_work = work
        self.gain += 0.2 * (min(max(gain, 0.0), 1.0) - self.gain)
