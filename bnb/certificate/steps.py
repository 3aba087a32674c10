"""The records of why the search may split, shrink or close a box. A certificate is a stream of them.

Boxes are named by their path: the root is 1, and the children of box k are 2k and 2k + 1. Each box carries a lower
bound on the objective, which steps raise and children inherit. A step with a finite `cutoff` may discard points whose
objective exceeds it; the final lower bound is then at most that cutoff.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from bnb.checker.witness import Witness
from relaxations.core.arrays import Floats
from relaxations.core.identity import Identity
from relaxations.core.polynomial import Polynomial
from relaxations.core.tape import Evaluation

ROOT = 1
MAX_DEPTH = 4000
OBJECTIVE_ROW = -1
WHOLE_BOX = -1


@dataclass(slots=True)
class Split:
    """Box 2k gets x <= at and box 2k + 1 gets x >= at; for an integer variable, x <= floor(at) and x >= floor(at) + 1.

    With `at` None the children fix x at its lower and at its upper bound. That is allowed where x has finite bounds, is
    in no row, and has degree at most 2 in the objective, with a constant coefficient <= 0 on its square.
    """

    box: int
    variable: int
    at: float | None


@dataclass(slots=True)
class Propagation:
    """Conclusions drawn from one row at a time by term-wise interval evaluation; each sees the box the last one left.

    `trail` has one line (row, variable, side, value) for each. OBJECTIVE_ROW stands for `cutoff - objective >= 0`.

    - variable >= 0: the row fails strictly beyond `value`, which becomes the lower (side 0) or upper (side 1) bound.
      The bound of an integer variable is then rounded inward. Bounds that cross leave the box empty.
    - variable WHOLE_BOX, side 0: the row fails on the whole box, which is empty.
    - variable WHOLE_BOX, side 1, OBJECTIVE_ROW: the objective is at least `value` on the box.

    Row `-2 - k` stands for function k, which bounds its value or its argument, or fails on the whole box.
    """

    box: int
    cutoff: float
    trail: Floats


@dataclass(slots=True)
class Multipliers:
    """Identities, all in the frame of the box as it stands; their shrinks take effect after the last one.

    As in `Propagation`, integer bounds are rounded inward and bounds that cross leave the box empty.
    """

    box: int
    cutoff: float
    identities: Sequence[Identity]


@dataclass(slots=True)
class Leaf:
    """The box is left for good, closed or not, with a bound that earlier steps proved: inf if it is empty."""

    box: int
    bound: float


@dataclass(slots=True)
class Feasible:
    """A proof that the optimum is at most `upper`: -inf for a ray."""

    witness: Witness
    upper: float


@dataclass(slots=True)
class Define:
    """The box gets a variable w and the row `w - polynomial == 0`, each numbered next."""

    box: int
    polynomial: Polynomial


class Manner(IntEnum):
    """What `Derive` does with its sum."""

    ROW = 0
    """It becomes the next row: an equality if all its facts are."""
    OBJECTIVE = 1
    """It is taken from the objective."""
    TIGHT = 2
    """It is the zero polynomial, and its first fact becomes the next row, as an equality."""


class Law(IntEnum):
    """The identities that `Relate` knows. They are further manners of the derive step."""

    SQUARES = 4
    """Of a cosine or a hyperbolic cosine, and its sine."""
    X_LOG_X = 5
    """v == x * w, of a function w = log x and the function v = x log x."""
    LOGARITHMS = 6
    """Of the two sides of a row that equates positive monomials."""
    RECIPROCAL = 7
    """A row x * w == 1 with x >= 0 becomes the function w = x^-1 as well. This law adds no row."""
    REFLECTION = 8
    """x >= its centre, for variable `index` of a box whose problem is its own image through the centre."""
    BINARY = 9
    """The variable of a row c * (x^2 - x) that only 0 and 1 meet becomes integer. This law adds no row."""


@dataclass(slots=True)
class Relate:
    """The identity of function or row `index` becomes the next row. Functions that the box lacks are added first."""

    box: int
    law: Law
    index: int


@dataclass(slots=True)
class Derive:
    """A sum of parts (fact, multiplier). The multiplier of an inequality is a positive constant.

    A fact is the code of `Factor.ROW`, or of `ABOVE_LOWER` for x - lower, or of `BELOW_UPPER` for upper - x.
    """

    box: int
    manner: Manner
    parts: Sequence[tuple[int, Polynomial]]


@dataclass(slots=True)
class Substitute:
    """Solves each pair's equality (variable, row) for its variable, and puts that into the rows in `targets`.

    A target may be OBJECTIVE_ROW.
    """

    box: int
    pairs: Sequence[tuple[int, int]]
    targets: Sequence[int]


@dataclass(slots=True)
class Restate:
    """The box keeps only these variables and rows, renumbered in this order."""

    box: int
    variables: Sequence[int]
    rows: Sequence[int]


@dataclass(slots=True)
class Lemma:
    """Opens box `name`, a copy of `box` that minimises `body`. A finite cutoff adds `cutoff - objective >= 0` to it."""

    box: int
    name: int
    body: Polynomial
    cutoff: float


@dataclass(slots=True)
class Conclude:
    """The lemma's tree is closed, and its host gets the row `body - bound >= 0`."""

    name: int
    bound: float


@dataclass(slots=True)
class Compose:
    """The box keeps only the listed model variables. Its objective becomes a tape of the listed definitions."""

    box: int
    variables: Sequence[int]
    bits: int


@dataclass(slots=True)
class Evaluate:
    """What running the tape shows on a composed box."""

    box: int
    cutoff: float
    evaluation: Evaluation


Algebra = Define | Derive | Substitute | Relate | Restate
Step = Split | Propagation | Multipliers | Leaf | Feasible | Algebra | Lemma | Conclude | Compose | Evaluate
Recorder = Callable[[Step], None]
