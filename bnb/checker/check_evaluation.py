"""The evaluate step: bounds from running a tape, with intervals or with a quadratic model. All in fixed point."""

import math
from collections import defaultdict, namedtuple
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from .box import Box
from .budget import Lease, require
from .form import Form
from .polynomial import ONE, term_bytes
from .reader import Reader
from .tape import Span, Tape, operations_of

FLAT, QUADRATIC, RESIDUAL = 0, 2, 3
Model = namedtuple("Model", "centre slopes norm rest reach")
"""A node is within `rest` of centre + slopes . u, and within `reach` of its centre. `norm` bounds |slopes . u|.
Vectors are sparse: u[x] has the key x + 1, and the key 0 is for a constant 1 before them."""
Link = namedtuple("Link", "factors divisor error curve whole loss left right shift", defaults=(0, 0, 0, {}, {}, 0))
"""A node's distance from its centre is within `error` of factors . (those of its operands) / divisor + curve * T.
Here |T| <= whole, and T is within `loss` of (left . (1, u)) * (right . (1, u)) - shift."""


def compose(box: Box, form: Form, variables: Sequence[int], bits: int) -> None:
    """The box forgets all but the listed definitions and the doubles of the listed model variables: a relaxation."""
    require(box.is_as_written, "the box no longer has the form's variables and definitions")
    known = {x for x in variables if 0 <= x < len(form.variables)}
    require(len(known) == len(variables), "a variable is unknown or repeated")
    bodies = [d[1] for x in variables if (d := form.whole_definitions.get(x)) and d[0] == "polynomial"]
    size = len(variables) + sum(1 + len(m) for body in (box.objective, *bodies) for m in body.terms)
    box.budget.spend(20 * size)
    box.tape_lease = Lease(box.budget, 400 * size)
    box.tape = Tape(operations_of(form.whole_definitions, variables, box.objective), bits, box.budget)
    Tape.enclose.cache_clear()  # It would keep the tapes of closed boxes alive.
    box.budget.fit(box.tape.infinity.bit_length() << 14)  # The cache, when it is full.
    free = [x for x in variables if x < len(form.integer)]
    box.lower, box.upper = [box.lower[x] for x in free], [box.upper[x] for x in free]
    box.integer = [box.integer[x] for x in free]
    box.exact, box.rows, box.functions, box.is_as_written = {}, [], (), False
    box.set_objective(ONE)  # No step reads it any more, and no bound is rounded up.


def evaluate(box: Box, cutoff: float, reader: Reader) -> None:
    hints, tangents = reader.words()
    shrinks = reader.table(reader.count(), 2)
    (bound,), values, numbers = reader.doubles(1), reader.doubles(len(shrinks)), reader.doubles(reader.count())
    if (tape := box.tape) is None:
        raise ValueError("the box has no tape")
    if box.empty or (spans := tape.spans(box.lower, box.upper)) is None:
        box.bound = math.inf
        return
    n, least = len(box.lower), spans[-1][0]
    require(all(0 <= x < n and side in (0, 1) for x, side in shrinks), "no such variable or side")
    require(all(map(math.isfinite, (*values, *numbers, *tangents))), "a number is infinite")
    if hints:
        require(len(hints) == len(tape.operations) - 1 and len(numbers) == n + 1, "the model does not fit the tape")
        require(min(numbers) >= 0, "a weight is negative")
        damping, *weights = map(tape.fixed, numbers)
        swept, scale = _swept(_quadratic(tape, spans, hints, tangents, damping), weights, tape)
        least = max(least, swept[0][0] // (2 * scale))
        for (x, side), value in zip(shrinks, values):
            # Where u[x] is `away` from the centre, twice the quadratic is at least its least value + away^2 / inverse.
            (low, high), minus_centre, inverse = spans[x], swept[x + 1][0], swept[x + 1][x + 1]
            box.budget.spend(10, *[max(scale, inverse, abs(minus_centre), abs(swept[0][0])).bit_length()] * 2)
            require(low < high and cutoff < math.inf, "a shrink needs a range and a cutoff")
            away = (2 * tape.one * Fraction(value) - low - high) * scale / (high - low) + minus_centre
            holds = away * away >= (-2 * tape.fixed(-cutoff) * scale - swept[0][0]) * inverse
            require(holds and (away >= 0 if side else away <= 0), f"the quadratic does not bound variable {x} there")
    elif shrinks:
        gradient = tape.gradient(spans)
        for (x, side), value in zip(shrinks, values):
            # The box has no row, so a point may move along x to that end, with its definitions computed anew.
            holds = gradient[x][0] >= 0 if side else gradient[x][1] <= 0
            holds &= value == (box.lower if side else box.upper)[x]
            require(holds, f"the objective is not shown to be monotone in variable {x}")
    holds = bound == -math.inf or (bound < math.inf and -tape.fixed(-bound) <= least)
    require(holds, f"the objective is not shown to be at least {bound!r}")
    box.raise_bound(bound)
    for (x, side), value in zip(shrinks, values):
        if hints or box.lower[x] <= value <= box.upper[x]:  # A point moves to one end only.
            box.narrow(x, side, value)


def _parabola(tape: Tape, kind: str, p: Any, x: Span) -> tuple[int, int, int, int]:
    """The coefficients of 1, z and z^2, with z the distance from the middle of x, and a bound on their error."""
    (low, high), bits = x, tape.bits
    middle, radius = (low + high) // 2, (high - low) // 2 or 1
    if (kind, p) == ("whole", 2):
        return middle * middle >> bits, 2 * middle, tape.one, 1
    if kind == "kink":  # The chord, lowered by half of its greatest error.
        first, last = max(low, p * low), max(high, p * high)
        error = (1 - p) * max(high, 0) * max(-low, 0) // (4 * radius)
        return (first + last) // 2 - error, (last - first << bits) // (2 * radius), 0, error + 3 + (radius >> bits)
    require(tape.is_smooth(kind, x, third := tape.enclose(kind, p, low, high, 3)), f"{kind} is not smooth on the box")
    (first, a), (base, b), (last, c) = (tape.enclose(kind, p, at, at, 0) for at in (low, middle, high))
    require(max(-first, -base, -last, a, b, c) <= tape.big, f"{kind} is too large on the box")
    # Interpolation errs by at most |f'''| * |z^3 - radius^2 * z| / 6, and magnifies errors of the values by 5/4.
    error = (max(-third[0], third[1]) * radius**3 * 642 >> 3 * bits) // 10000 + 2 * max(a - first, b - base, c - last)
    slope, curve = (last - first << bits) // (2 * radius), (first + last - 2 * base << 2 * bits) // (2 * radius**2)
    return base, slope, curve, error + 3 + (radius >> bits) + (radius**2 >> 2 * bits)


def _models(tape: Tape, spans: list[Span], hints: Sequence[int]) -> tuple[list[Any], list[Link]]:
    """A model for each node but the last, or None if it is flat and infinite. A link for each such operation."""
    n, bits, one = len(spans) - len(tape.operations) - 1, tape.bits, tape.one
    require(all(map(tape.is_finite, spans[:n])), "a model needs a finite box")
    models, links = list[Any](), list[Link]()
    for k, (low, high) in enumerate(spans[: n + 1]):
        radius = (high - low) // 2
        models.append(Model(low + radius, {k + 1: radius} if radius else {}, radius, 0, radius))
    for (kind, operands, p), (low, high), hint in zip(tape.operations, spans[n + 1 :], hints):
        if hint == FLAT:
            radius = (high - low) // 2
            models.append(Model(low + radius, {}, 0, radius, radius) if tape.is_finite((low, high)) else None)
            links.append(Link((), 1, radius))
            continue
        require(all(inputs := [models[k] for k in operands]), "a model needs finite operands")
        x, y = inputs[0], inputs[-1]
        if kind == "sum":
            link, centre = Link(p[0], p[1], 1), sum([c * x.centre for c, x in zip(p[0], inputs)]) // p[1]
        elif kind == "product":  # T is the product of the two distances.
            whole, loss = x.reach * y.reach, x.rest * y.reach + x.norm * y.rest
            link = Link((y.centre, x.centre), one, 1, one, whole, loss, x.slopes, y.slopes)
            centre = x.centre * y.centre >> bits
        else:  # T is z^2 - whole, with z as in `_parabola`.
            require(tape.is_finite(span := spans[operands[0]]), "a model needs finite operands")
            base, slope, curve, error = _parabola(tape, kind, p, span)
            radius, offset = (span[1] - span[0]) // 2, x.centre - sum(span) // 2
            whole, loss = (radius**2 + 1) // 2, x.rest * (radius + abs(offset) + x.norm)
            link = Link((slope,), one, error + 2, curve, whole, loss, z := {0: offset, **x.slopes}, z, whole)
            centre = base + (slope * offset >> bits) + (curve * whole >> 2 * bits)
        slopes, passed, norm = dict[int, int](), 0, 0
        for factor, x in zip(link.factors, inputs):
            passed += abs(factor) * x.rest
            for i, a in x.slopes.items():
                slopes[i] = slopes.get(i, 0) + factor * a
        for i, a in slopes.items():
            slopes[i] = a = a // link.divisor
            norm += abs(a)
        # The n slopes and two of these terms were rounded down.
        rest = passed // link.divisor + (abs(link.curve) * link.whole >> 2 * bits) + link.error + n + 2
        require(abs(centre) + norm + rest <= tape.big, "a model is too large")
        reach = min(norm + rest, max(high - centre, centre - low))  # An infinite end is never the least.
        models.append(Model(centre, slopes, norm, rest, reach))
        links.append(link)
    return models, links


def _quadratic(
    tape: Tape, spans: list[Span], hints: Sequence[int], tangents: Sequence[float], damping: int
) -> list[list[int]]:
    """A symmetric matrix A, with (1, u) . A . (1, u) at most twice the objective.

    Going backward, the objective is always at least `low` / one^3, plus the products so far, plus each node's adjoint
    times its distance from its centre. What is rounded down errs by less than 1, times the size of what it multiplies.
    """
    n, bits, one = len(spans) - len(tape.operations) - 1, tape.bits, tape.one
    tape.budget.spend((tape.edges + n) * (10 + n + n * n // 8), tape.length, tape.length)
    tape.budget.fit(len(spans) * (n + 4) * term_bytes(tape.big.bit_length(), 0))
    models, links = _models(tape, spans, hints)
    adjoints, total, rounding = [0] * len(models), 0, 0
    _, operands, (numerators, denominator) = tape.operations[-1]
    for k, c in zip(operands, numerators):
        if k > n and hints[k - n - 1] == FLAT:
            require(abs(end := spans[k][c < 0]) <= tape.big, "a term has no lower bound")
            total += c * end
        else:
            total, rounding = total + c * models[k].centre, rounding + models[k].reach
            adjoints[k] += c * one // denominator
    low, products = total // denominator * one * one, list[Any]()  # Each a weight and two factors.
    for k, link in reversed(list(enumerate(links))):
        if not (adjoint := adjoints.pop()):
            continue
        require(abs(adjoint) <= tape.big, "an adjoint is too large")
        (kind, operands, p), mode, factors = tape.operations[k], hints[k] & 3, link.factors
        if mode == RESIDUAL and adjoint > 0 and (kind, p) == ("whole", 2):
            # x^2 = 2tx - t^2 + (x - t)^2, and (a + d)^2 >= a^2 * damping / (damping + |d|) - |d| * damping.
            x, square, t = models[operands[0]], models[n + 1 + k], tape.fixed(tangents[k])
            low += adjoint * (t * (2 * x.centre - t) - square.centre * one - x.rest * damping)
            factors, a = (2 * t,), {0: x.centre - t, **x.slopes}
            products.append((adjoint * damping // (damping + x.rest + 1), a, a))
        else:
            bend, rounding = adjoint * link.curve >> bits, rounding + abs(adjoint) * link.error
            if mode == QUADRATIC and bend:
                low -= abs(bend) * link.loss + bend * link.shift + link.whole
                products.append((bend, link.left, link.right))
            else:
                low -= (abs(bend) + 1) * link.whole
        for j, factor in zip(operands, factors):
            adjoints[j] += adjoint * factor // link.divisor
            rounding += models[j].reach
    products += [(adjoints[x], {0: one}, models[x].slopes) for x in range(n)]
    half, alike = [[0] * (n + 1) for _ in range(n + 1)], defaultdict(list)
    for bend, left, right in products:  # Those with the same keys are summed column by column, which is faster.
        alike[tuple(left), tuple(right)].append((bend, *left.values(), *right.values()))
    for (lefts, rights), group in alike.items():
        bends, *columns = zip(*group)
        for i, row in zip(lefts, ([*map(mul, bends, column)] for column in columns)):
            for j, column in zip(rights, columns[len(lefts) :]):
                half[i][j] += sum(map(mul, row, column))
    half[0][0] += low - rounding * one - ((n + 1) * one) ** 2  # The last pays for rounding the entries of A.
    return [[(a + b) >> 2 * bits for a, b in zip(row, column)] for row, column in zip(half, zip(*half))]


def _swept(matrix: list[list[int]], weights: list[int], tape: Tape) -> tuple[list[list[int]], int]:
    """Adds weight * (u^2 - 1) for each variable, and eliminates them all without fractions, as Bareiss does.

    Over the scale, the corner is then the least value, the first column minus its place, and the rest the inverse.
    """
    scale, longest = 1, max(abs(entry) for row in (*matrix, [0, *weights]) for entry in row).bit_length()
    tape.budget.spend(len(matrix) ** 3, *[len(matrix) * longest // 2] * 2)
    for k, weight in enumerate(weights, 1):
        matrix[k][k], matrix[0][0] = matrix[k][k] + 2 * weight, matrix[0][0] - 2 * weight
    for k in range(1, len(matrix)):
        row, pivot = matrix[k], matrix[k][k]
        require(pivot > 0, "the quadratic is not convex")
        for other in matrix[:k] + matrix[k + 1 :]:
            factor = other[k]
            other[:] = [(pivot * a - factor * b) // scale for a, b in zip(other, row)]
            other[k] = -factor
        row[k], scale = scale, pivot
    return matrix, scale
