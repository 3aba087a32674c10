"""Spends effort on an optional step in proportion to what it has been earning."""

from dataclasses import dataclass


@dataclass(slots=True)
class Ration:
    """Work is counted, not timed, so that a search is the same in every run."""

    least_share: float
    """The step may always take this multiple of the other work, so that it can show when it starts to earn."""
    greatest_share: float
    """The multiple it may take while it closes every box."""
    expected_work: float = 0.0
    gain: float = 0.5
    """A moving average of how far it went towards closing a box, from 0 to 1."""
    _allowance: float = 0.0
    _uses: int = 0

    def allows(self, other_work: float) -> bool:
        """Call once for each box, with the work that was done on it before this step."""
        earned = other_work * (self.least_share + self.greatest_share * self.gain**2)
        self._allowance = min(self._allowance + earned, 3 * self.expected_work + earned)
        return self._allowance >= self.expected_work

    def spent(self, work: float, gain: float) -> None:
        self._uses += 1
        self._allowance -= work
        self.expected_work += max(0.2, 1 / self._uses) * (work - self.expected_work)
        self.gain += max(0.15, 1 / (self._uses + 0.5)) * (min(max(gain, 0.0), 1.0) - self.gain)
