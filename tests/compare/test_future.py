import numpy as np
import pytest

import bayesvol as bv


def lfo(model, y, draws=1000, seed=1):
    return bv.compare({"t": model.sample(y, draws, seed=seed)}, "lfo", initial=260, seed=3)


def test_it_agrees_with_exact_refits(y):
    # A start or scale taken from the data would make each exact refit a slightly different model.
    model = bv.Model(bv.GARCH(), bv.StudentT(), start=0.25, scale=0.5)
    # The density of a crash rests on few draws. With these, its tolerance is five standard errors.
    draws = 6000
    table = lfo(model, y, draws)
    assert table.pointwise.index.equals(y.index[260:])
    assert 1 <= table.loc["t", "refits"] < 30
    # The dates furthest from a refit, and the largest returns, are the hardest to get right.
    dates = [*table.pareto_k["t"].loc[lambda k: k < 0.5].nlargest(3).index, y.index[-1]]
    dates += list(y.iloc[260:].abs().nlargest(2).index)
    for date in dates:
        past = y.loc[:date].iloc[:-1]
        forecast = model.sample(past, draws, seed=2).forecast(1)
        exact = np.log(forecast.density(y[date]).iloc[0, 0])
        assert table.pointwise.loc[date, "t"] == pytest.approx(exact, abs=0.01 * max(1, -exact))


def test_later_returns_change_no_earlier_score(models, y):
    changed = y * np.where(np.arange(len(y)) < 330, 1, 3)
    before = lfo(models["t"], y).pointwise["t"]
    after = lfo(models["t"], changed.iloc[:335], seed=9).pointwise["t"]
    assert after.iloc[:70].equals(before.iloc[:70])
    assert after.iloc[70] != before.iloc[70]


def test_a_bad_initial_is_explained(posteriors):
    with pytest.raises(bv.SpecError, match="initial must be between"):
        bv.compare(posteriors, "lfo", initial=500)
    with pytest.raises(bv.DataError, match=r"initial=5.*needs at least"):
        bv.compare(posteriors, "lfo", initial=5)
