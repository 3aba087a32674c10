import pytest

from tests.formats.samples import changed, read, refusal, spelled


@pytest.mark.parametrize(
    ("code", "objective", "bounds", "expected"),
    [
        ("QBN", "1|2 1 6|", "", ((0, 1, True), {"x1*x2": 3, "x1": 1, "x2": 1, "": 5})),
        ("LIB", "", "-2|0|1e20|0|", ((-2, None, True), {"x1": 1, "x2": 1, "": 5})),
        ("DCB", "1|2 2 6|", "-1e21|0|4|0|", ((None, 4, False), {"x2*x2": 3, "x1": 1, "x2": 1, "": 5})),
    ],
)
def test_the_type_decides_the_sections(tmp_path, code, objective, bounds, expected):
    text = f"name|{code}|minimize|2|{objective}1|0|5|1e20|{bounds}0|0|0|0|0|0".replace("|", "\n")
    variables, terms, rows, _ = spelled(read(tmp_path, "qplib", text))
    assert (variables["x2"], terms, rows) == (*expected, [])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("QGQ", "QXQ", "line 3, column 1: expected a problem type"),
        ("2 1 -6", "2 5 -6", "line 9, column 3: this index must be from 1 to 4"),
        ("4 # variables", "4000000000", "number of variables"),
        ("2 y", "2 x", "'x' is repeated"),
        ("3 cap", "3 cap\n0", "expected the end"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    assert cause in refusal(tmp_path, "qplib", changed("qplib", old, new))
