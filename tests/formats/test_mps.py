import re

import pytest

from tests.formats.samples import EXPECTED, MPS, changed, read, refusal, spelled

TRIANGLE = "QUADOBJ\n    x         x         0.2\n    x         y         -3\n"


@pytest.mark.parametrize(
    "text",
    [
        changed("mps", TRIANGLE, "QMATRIX\n x x 0.2\n x y -3\n y x -3\n"),
        changed("mps", "QUADOBJ", "QSECTION profit"),
        changed("mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        changed("mps", "ROWS\n", "OBJNAME\n profit\nROWS\n N other\n"),
        changed("mps", " L  cap", "LAZYCONS\n L  cap"),
        changed("mps", "cap       -1", "cap       -1   $ a remark"),
        changed("mps", "cap       -1", "cap       -1\n b ring 0 ring 0"),
        changed("mps", "    y         x         0.5", " y x 0.25\n y x 0.25"),
        changed("mps", "4.5", "0.45D1"),
        re.sub(" (RHS|RNG|BND) ", " ", MPS),
        re.sub("(?m)^ +", "", MPS),
        re.sub("(?m)^", "  ", MPS),
    ],
)
def test_dialects(tmp_path, text):
    assert spelled(read(tmp_path, "mps", text)) == EXPECTED


def test_fixed_columns_allow_spaces_in_names(tmp_path):
    model = read(tmp_path, "mps", MPS.replace("link", "li k").replace("b    ", "b 1  "))
    assert spelled(model, list("xybk")) == EXPECTED
    assert (model.variables[2].name, model.constraints[1].name) == ("b 1", "li k")


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [
        ("G", -2, (5, 7)),
        ("L", -2, (3, 5)),
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("L", 0, (5, 5)),
        ("G", "inf", (5, None)),
    ],
)
def test_ranges(tmp_path, kind, width, sides):
    text = f"ROWS\n {kind} r\nCOLUMNS\n x r 1\nRHS\n s r 5\nRANGES\n s r {width}\nENDATA"
    assert spelled(read(tmp_path, "mps", text))[2] == [({"x": 1}, *sides)]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("", (0, None, False)),
        ("UP B x -1", (None, -1, False)),
        ("UP B x -1\n LO B x 0", (0, -1, False)),
        ("MI B x", (None, None, False)),
        ("UP B x 1e30", (0, None, False)),
        ("FX B x 2", (2, 2, False)),
        ("BV B x 1", (0, 1, True)),
        ("BV x 1", (0, 1, True)),
        ("LI B x 2", (2, None, True)),
        ("UI x 9", (0, 9, True)),
    ],
)
def test_bounds(tmp_path, bounds, expected):
    text = f"ROWS\n N o\nCOLUMNS\n x o 1\nBOUNDS\n {bounds}\nENDATA"
    assert spelled(read(tmp_path, "mps", text))[0] == {"x": expected}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", "SOS sets"),
        ("'INTORG'", "'SOSORG'", "SOS sets"),
        ("ENDATA", "INDICATORS\n IF cap b 1\nENDATA", "indicator"),
        ("ENDATA", "CSECTION k 0 QUAD\n x\nENDATA", "cones"),
        ("ENDATA", "BRANCH\nENDATA", "'BRANCH' is not supported"),
        ("ENDATA", "ENDATA\nQUADOBJ", "nothing after ENDATA"),
        (" UP BND       x", " SC BND       x", "semi-continuous"),
        (" FR BND       y", " FR BND       z", "line 25, column 15: the variable 'z' is not declared"),
        ("link      2", "lnk       2", "line 15, column 15: the row 'lnk' is not declared"),
        (" L  cap", " L  link", "line 9, column 5: the row name 'link' is repeated"),
        ("cap       -1", "cap       -1  cap 2", "repeated in COLUMNS"),
        (TRIANGLE, TRIANGLE + " y x -3\n", "one triangle"),
        ("RHS       link", "RHS2      link", "second set"),
        (" N  profit", " N  profit 1 1 0 0", "multiple objectives"),
    ],
)
def test_refusals(tmp_path, old, new, cause):
    assert cause in refusal(tmp_path, "mps", changed("mps", old, new))
