"""Hypothesis strategies for polynomials and boxes with awkward numbers."""

from fractions import Fraction

from hypothesis import strategies as st

SIZE = 3

coefficients = st.builds(
    lambda digits, exponent, divisor: Fraction(digits, divisor) * Fraction(10) ** exponent,
    st.integers(-999, 999).filter(bool),
    st.integers(-4, 3),
    st.sampled_from([1, 1, 3, 7]),
)
monomials = st.lists(st.integers(0, SIZE - 1), max_size=4).map(lambda variables: tuple(sorted(variables)))
polynomials = st.dictionaries(monomials, coefficients, min_size=1, max_size=6)
coordinates = st.one_of(st.sampled_from([0.0, 1.0, -1.0, 0.1, 1e-170, 3e9]), st.floats(-100, 100))
points = st.lists(coordinates, min_size=SIZE, max_size=SIZE)
