from dataclasses import replace
from functools import cmp_to_key
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import SortKey, by_groups, group_codes, sort_order
from procnlp.data.stacking import stack
from procnlp.runtime.formats import FormatCatalog
from procnlp.runtime.missing import CODES, compare, compare_text, missing_value
from procnlp.runtime.options import SystemOptions
from procnlp.syntax.diagnostics import ProgramError
from procnlp.syntax.parsing.clauses import parse_by
from procnlp.syntax.source import SourceFile, Text

NUMBERS = st.one_of(
    st.integers(-2, 2).map(float),
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(CODES).map(missing_value),
)
ROWS = st.lists(st.tuples(NUMBERS, st.text("aB \té", max_size=2), st.integers(-(2**28), 2**28)), max_size=30)
DATA = DataSet.of([Column.numeric("g", [2, 2, 1, 2]), Column.numeric("x", [0.1, 0.2, 0.9, 1.1])])


def by(text):
    return parse_by(Text.of(SourceFile("by", text)))


@given(ROWS, st.tuples(st.booleans(), st.booleans(), st.booleans()))
def test_order_and_groups_agree_with_comparing_row_by_row(rows, descending):
    def compare_rows(left, right):
        orders = (
            how(a, b) for how, a, b in zip((compare, compare_text, compare), rows[left], rows[right], strict=True)
        )
        return next((-order if down else order for order, down in zip(orders, descending, strict=True) if order), 0)

    makers = (Column.numeric, Column.text, Column.numeric)
    keys = [SortKey(make("k", [row[at] for row in rows]), descending[at]) for at, make in enumerate(makers)]
    expected = sorted(range(len(rows)), key=cmp_to_key(compare_rows))
    assert sort_order(keys, len(rows)).tolist() == expected
    codes, first = group_codes(keys, len(rows))
    assert all(codes[b] - codes[a] == bool(compare_rows(a, b)) for a, b in pairwise(expected))
    assert first.tolist() == [codes.tolist().index(code) for code in range(len(first))]


def test_unsorted_rows_are_an_error_that_shows_them():
    with pytest.raises(ProgramError, match=r"WORK\.D is not sorted.*observation 2 has g=2, and the next has g=1"):
        by_groups(DATA, by("g"), "WORK.D")


def test_notsorted_takes_runs_as_they_come():
    groups = by_groups(DATA, by("g notsorted"))
    assert (groups.keys[0].values.tolist(), groups.sizes.tolist()) == ([2, 1, 2], [2, 1, 1])


def test_an_index_stands_in_for_sorting():
    groups = by_groups(replace(DATA, indexes=(("G",),)), by("g"))
    assert (groups.keys[0].values.tolist(), groups.sizes.tolist()) == ([1, 2], [1, 3])
    np.testing.assert_equal(groups.data["x"].values, DATA["x"].values[[2, 0, 1, 3]])


def test_values_that_a_format_shows_alike_are_one_group():
    data = DataSet.of([replace(DATA["x"], format="2.")])
    assert by_groups(data, by("x"), formats=FormatCatalog(SystemOptions())).firsts.tolist() == [0, 2, 4]


def test_each_special_missing_value_is_a_group():
    data = DataSet.of([Column.numeric("x", map(missing_value, ["_", "", "", "A"]))])
    assert by_groups(data, by("x")).firsts.tolist() == [0, 1, 3, 4]


def test_some_groups_and_some_rows():
    groups, x = by_groups(DATA, by("g notsorted")), DATA["x"].values
    some = groups.among(np.array([0, 2]))
    np.testing.assert_equal(
        [some.keys[0].values, some.firsts, some.data["x"].values], [[2, 2], [0, 2, 3], x[[0, 1, 3]]]
    )
    fewer = groups.where(np.array([False, True, False, True]))
    np.testing.assert_equal([fewer.sizes, fewer.data["x"].values], [[1, 0, 1], x[[1, 3]]])


def test_stacking_fills_in_absent_columns():
    both = stack([DATA.take(slice(1)), DataSet.of([Column.text("t", ["ab"]), Column.numeric("G", [7])])])
    assert (both.names, both["g"].values.tolist(), both["t"].values.tolist()) == (["g", "x", "t"], [2, 7], ["", "ab"])
    with pytest.raises(ProgramError, match="both character and numeric"):
        stack([DATA, DataSet.of([Column.text("g", ["a"])])])
