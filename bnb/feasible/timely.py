"""Runs the checker's test of a witness so that it obeys the time limit."""

from fractions import Fraction

from bnb.checker.budget import Budget
from bnb.checker.check_witness import verify
from bnb.checker.witness import Box, Ray, Witness
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.polling import SecondsLeft


def verify_in_time(form: StandardForm, witness: Witness, seconds_left: SecondsLeft) -> Fraction | None:
    """As `verify`. It also raises ValueError if it is far from its end when the time is up."""
    start = witness.start if isinstance(witness, Ray) else witness
    file_bytes = 4 * sum(map(len, start.inverse)) if isinstance(start, Box) else 0
    return verify(form.for_checker, witness, PolledBudget(form, seconds_left, file_bytes))


class PolledBudget(Budget):
    """The budget that `verify` has by default, with a look at the clock after each stretch of work.

    Most of it is in proportion to the form's size. That is dear to measure and seldom needed, so it is added late.
    """

    def __init__(self, form: StandardForm, seconds_left: SecondsLeft, file_bytes: int = 0) -> None:
        super().__init__(0)
        self._file_bytes = file_bytes
        self._form: StandardForm | None = form
        self._seconds_left, self._poll_at = seconds_left, self.work - tuning.PROOF_POLL_WORK
        self._late_stretches = tuning.PROOF_LATE_STRETCHES

    def spend(self, products: int, bits: int = 0, other_bits: int = 0, degree: int = 0) -> None:
        try:
            super().spend(products, bits, other_bits, degree)
        except ValueError:
            self._add_the_rest()
            super().spend(0)
        if self.work < self._poll_at:
            self._poll_at = self.work - tuning.PROOF_POLL_WORK
            self._late_stretches -= self._seconds_left() <= 0
            if self._late_stretches < 0:
                raise ValueError("the time is up")

    def fit(self, size: int) -> None:
        if size > self.memory:
            self._add_the_rest()
            super().fit(size)

    def _add_the_rest(self) -> None:
        if self._form:
            whole, first, self._form = Budget(self._form.for_checker.size), Budget(0), None
            whole.earn(self._file_bytes)
            self.work += whole.work - first.work
            self._poll_at += whole.work - first.work
            self.memory += whole.memory - first.memory
