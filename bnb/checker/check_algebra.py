"""The steps that change a box's problem by exact algebra: define, derive and restate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from .box import OBJECTIVE_ROW, Box
from .budget import require
from .frame import ABOVE_LOWER, BELOW_UPPER, KINDS, ROW, Frame, placement
from .polynomial import ONE, Monomial, Poly, Substitution, expand, lowest_terms, powers, sum_of_products, whole

NEW_ROW, NEW_OBJECTIVE, TIGHT, SUBSTITUTE, SQUARES, X_LOG_X, LOGARITHMS, RECIPROCAL, REFLECTION, BINARY = range(10)


def known(box: Box, p: Poly) -> Poly:
    require(all(0 <= x < len(box.lower) for m in p.terms for x in m), "a polynomial has an unknown variable")
    return p


def define(box: Box, p: Poly) -> None:
    w, p = len(box.lower), known(box, p)
    box.add_variable(p.denominator == 1 and all(box.integer[x] for m in p.terms for x in m))
    box.add_row(Poly({(w,): p.denominator} | {m: -c for m, c in p.terms.items()}, p.denominator, box.budget), True)


def derive(box: Box, manner: int, parts: list[tuple[int, Poly]]) -> None:
    facts = [(*_fact(box, *divmod(code, KINDS)), known(box, multiplier)) for code, multiplier in parts]
    for _, equality, multiplier in facts:
        positive = multiplier.degree == 0 and multiplier.terms.get((), 0) > 0
        require(equality or positive, "the multiplier of an inequality is not a positive constant")
    products = [(-1 if manner == NEW_OBJECTIVE else 1, multiplier, body) for body, _, multiplier in facts]
    products += [(1, ONE, box.objective)] if manner == NEW_OBJECTIVE else []
    result = lowest_terms(sum_of_products(products, box.budget), box.budget)
    if manner == NEW_OBJECTIVE:
        box.set_objective(result)
    elif manner == NEW_ROW:
        box.add_row(result, all(equality for _, equality, _ in facts))
    else:
        require(facts and not result.terms, "the facts do not sum to zero")
        box.add_row(facts[0][0], True)


def _fact(box: Box, index: int, kind: int) -> tuple[Poly, bool]:
    if kind == ROW:
        return box.row(index)
    require(kind in (ABOVE_LOWER, BELOW_UPPER) and 0 <= index < len(box.lower), "no such fact")
    box.budget.spend(40)
    side, sign, double = (0, 1, box.lower[index]) if kind == ABOVE_LOWER else (1, -1, box.upper[index])
    end = (max, min)[side](double, box.exact.get((index, side), double))
    require(abs(end) != math.inf, "a fact needs a finite bound")
    return whole({(index,): Fraction(sign), (): -sign * Fraction(end)}, box.budget), False


def substitute(box: Box, variables: Sequence[int], rows: Sequence[int], targets: Sequence[int]) -> None:
    require(len(set(variables)) == len(variables) == len(rows), "each variable needs one row")
    require(len(set(targets)) == len(targets), "a target is listed twice")
    images, budget = {}, box.budget
    for x, (body, equality) in zip(variables, map(box.row, rows)):
        budget.spend(16 + len(body.terms), body.bits, 0, 8 * body.degree)
        require(equality and [m for m in body.terms if x in m] == [(x,)], f"the row does not determine variable {x}")
        a = body.terms[x,]
        images[x] = Poly({m: -c if a > 0 else c for m, c in body.terms.items() if m != (x,)}, abs(a), budget)
    substitution = Substitution(images.__getitem__, budget)
    box.unshare()
    for target in targets:
        body, equality = (box.objective, False) if target == OBJECTIVE_ROW else box.row(target)
        budget.spend(16 + len(body.terms), body.bits, 0, 8 * body.degree)
        groups: dict[Monomial, dict[Monomial, int]] = defaultdict(dict)  # What multiplies each replaced monomial.
        for m, c in body.terms.items():
            replaced = () if images.keys().isdisjoint(m) else tuple(x for x in m if x in images)
            groups[replaced][tuple(x for x in m if x not in images) if replaced else m] = c
        parts = [(powers(m), 1, Poly(terms, 1, budget)) for m, terms in groups.items()]
        body = lowest_terms(expand(parts, substitution, budget, body.denominator), budget)
        if target == OBJECTIVE_ROW:
            box.set_objective(body)
        else:
            box.rows[target] = body, equality


def relate(box: Box, manner: int, index: int) -> None:
    """Adds an identity of functions as a row, and the functions that it needs."""
    box.budget.spend(40 + len(box.functions))
    values = {(kind, x): w for w, kind, x, _ in reversed(box.functions)}

    def value(kind: str, x: int) -> int:
        if (kind, x) not in values:
            values[kind, x] = len(box.lower)
            box.functions += ((len(box.lower), kind, x, None),)
            box.add_variable(False)
        return values[kind, x]

    terms: dict[Monomial, int] = defaultdict(int)
    if manner == LOGARITHMS:
        body, equality = box.row(index)
        require(equality and len(body.terms) == 2 and not sum(body.terms.values()), "it equates no two monomials")
        box.budget.spend((2 + len(box.functions)) * body.degree)
        left, right = sorted(body.terms, key=body.terms.__getitem__, reverse=True)
        doubts = [[x for x in m if ("log", x) not in values and box.lower[x] <= 0] for m in (left, right)]
        # One side is positive, so no factor of the other is 0, and no single one is negative.
        require([] in doubts and sum(box.lower[x] < 0 for x in max(doubts)) <= 1, "a factor may not be positive")
        for x, sign in sorted([(x, 1) for x in left] + [(x, -1) for x in right]):
            terms[value("log", x),] += sign
    else:
        w, kind, x, _ = box.function(index)
        require(kind in (("cos", "cosh") if manner == SQUARES else ("log",)), "the function has no such identity")
        v = value({"cos": "sin", "cosh": "sinh", "log": "x_log_x"}[kind], x)
        squares = {(w, w): 1, (v, v): 1 if kind == "cos" else -1, (): -1}
        terms = squares if manner == SQUARES else {(v,): 1, (min(x, w), max(x, w)): -1}
    box.add_row(Poly(dict(terms), 1, box.budget), True)


def name_reciprocal(box: Box, index: int) -> None:
    body, equality = box.row(index)
    box.budget.spend(40 + len(box.functions))
    require(equality and sorted(map(len, body.terms)) == [0, 2] and not sum(body.terms.values()), "it is no x * w == 1")
    x, w = max(body.terms)
    require(x != w and box.lower[x] >= 0, "the divisor may be negative")
    box.functions += ((w, "power", x, Fraction(-1)),)


def reflect(box: Box, index: int) -> None:
    """If u -> -u keeps the rows and the objective, u >= 0 loses no value. It keeps integers, whose bounds are whole."""
    frame, variables = Frame(box, math.inf), range(len(box.lower))
    box.budget.spend(40 * len(variables))
    is_simple = not box.functions and not box.exact and all(map(frame.is_scaled, variables))
    require(is_simple and index in variables, "a reflection needs a variable, bounds that are doubles, and no function")
    rows = ((frame[KINDS * number + ROW], equality) for number, (_, equality) in enumerate(box.rows))
    for body, equality in [(frame.objective, False), *rows]:
        parities = {len(m) % 2 for m in body.terms}
        require(1 not in parities or (equality and 0 not in parities), "the problem is not its own reflection")
    centre, _, unit = placement(box, False, index)
    box.add_row(lowest_terms(Poly({(index,): unit, (): -centre}, unit, box.budget), box.budget), False)


def make_binary(box: Box, index: int) -> None:
    body, equality = box.row(index)
    box.budget.spend(40 + len(body.terms))
    x = max(max(body.terms, default=()), default=0)
    require(body.terms.keys() == {(x,), (x, x)} and not sum(body.terms.values()), "it is no multiple of x^2 - x")
    require(equality or (body.terms[x, x] > 0 and box.lower[x] >= 0 and box.upper[x] <= 1), "other values meet it")
    box.unshare()
    box.integer[x], low, high = True, max(box.lower[x], 0.0), min(box.upper[x], 1.0)
    box.narrow(x, 0, low)  # Both are rounded inward, so that an integer's bounds stay whole.
    box.narrow(x, 1, high)


def restate(box: Box, variables: Sequence[int], rows: Sequence[int]) -> None:
    number = {old: new for new, old in enumerate(variables)}
    require(len(number) == len(variables) and len(set(rows)) == len(rows), "a variable or a row is listed twice")
    require(all(0 <= x < len(box.lower) for x in variables), "no such variable")

    def renumbered(p: Poly) -> Poly:
        box.budget.spend(16 + 3 * len(p.terms), p.bits, 0, 8 * p.degree)
        require(number.keys() >= set().union(*p.terms), "a variable that is still in use is not kept")
        return Poly({tuple(sorted([number[x] for x in m])): c for m, c in p.terms.items()}, p.denominator, box.budget)

    box.unshare()
    box.budget.spend(len(box.exact) + 4 * len(box.functions))
    box.functions = tuple((number[w], f, number[x], p) for w, f, x, p in box.functions if w in number and x in number)
    box.rows = [(renumbered(body), equality) for body, equality in map(box.row, rows)]
    box.lower, box.upper = [box.lower[x] for x in variables], [box.upper[x] for x in variables]
    box.integer = [box.integer[x] for x in variables]
    box.exact = {(number[x], side): end for (x, side), end in box.exact.items() if x in number}
    box.set_objective(renumbered(box.objective))
