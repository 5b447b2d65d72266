"""The line that a warning names."""

from contextlib import contextmanager
from functools import cached_property, partial

import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._errors import warn

WARN = partial(warn, category=bv.DataWarning)


class Lazy(str):
    value = cached_property(WARN)


@pytest.mark.parametrize(
    "call",
    [
        lambda: WARN("x"),
        lambda: Lazy().value,
        lambda: contextmanager(WARN)("x"),
        lambda: pd.Series(["x"]).apply(WARN),
    ],
    ids=["direct", "cached_property", "contextlib", "pandas"],
)
def test_a_warning_names_the_users_line(call):
    with pytest.warns(bv.DataWarning) as caught:
        call()
    assert [(x.filename, x.lineno) for x in caught] == [(__file__, call.__code__.co_firstlineno)]
