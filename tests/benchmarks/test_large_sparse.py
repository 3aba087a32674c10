import math
import sys

import bnb
from benchmarks.large_sparse import generated, measure, written
from bnb.formats.read import read_model
from bnb.presolve.rules.parts import presolve_in_parts
from bnb.standard.walk import standard_form
from relaxations.core import tuning
from relaxations.core.polling import unlimited


def test_the_three_files_hold_one_model(tmp_path):
    def contents(path):
        form = standard_form(read_model(path))
        return form.objective, {frozenset(row.body.items()) for row in form.rows}, form.integer, form.lower, form.upper

    nl, lp, mps = map(contents, written(generated(80), tmp_path))
    assert nl == lp == mps and len(nl[1]) == 40 and sum(nl[2]) == 20


def test_a_run_with_no_time_for_the_root_fails(tmp_path):
    path = written(generated(16), tmp_path)[0]
    assert measure(path, 1000)[0] and not measure(path, 0)[0]


def test_reading_and_presolve_make_calls_in_proportion_to_the_size(tmp_path):
    def calls(size):
        paths, counted = written(generated(size), tmp_path), []
        sys.setprofile(lambda *_: counted.append(None))
        try:
            forms = [standard_form(read_model(path)) for path in paths]
            presolve_in_parts(forms[0], unlimited)
        finally:
            sys.setprofile(None)
        return len(counted)

    calls(8)  # Imports.
    assert calls(600) < 3.5 * calls(200)


def test_a_large_model_is_bounded_before_a_point_is_sought_and_still_gets_one(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "BOUND_FIRST_VARIABLES", 100)
    path = written(generated(200), tmp_path)[0]
    assert bnb.solve(path, node_limit=0).upper == math.inf > bnb.solve(path, node_limit=1).upper
