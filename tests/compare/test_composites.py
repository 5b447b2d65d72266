import pandas as pd
import pytest

import bayesvol as bv

MARGIN = {"mu": 0.0, "omega": 0.05, "alpha[1]": 0.15, "beta[1]": 0.8}


def test_two_equal_regimes_have_the_plain_models_terms_and_a_larger_penalty(y):
    values = {f"regime{k}.{name}": x for k in (1, 2) for name, x in MARGIN.items() if name != "mu"}
    values |= {"mu": 0.0, "P[1, 1]": 0.9, "P[1, 2]": 0.1, "P[2, 1]": 0.2, "P[2, 2]": 0.8}
    fits = {
        "switching": bv.MarkovSwitching(["garch", "garch"]).fix(y, values),
        "plain": bv.Model().fix(y, MARGIN),
    }
    table = bv.compare(fits)
    assert table.loc["switching", ["diff", "diff_se"]].tolist() == pytest.approx([10, 0], abs=1e-8)
    risk = bv.stack(fits, weights={"switching": 1, "plain": 1}).forecast(1).value_at_risk()
    assert risk.iloc[0] == pytest.approx(fits["plain"].forecast(1).value_at_risk().iloc[0])


def test_portfolios_are_compared_and_stacked_with_each_other_only(y):
    frame = pd.DataFrame({"A": y, "B": y + y.to_numpy()[::-1]})
    values = {f"{asset}.{name}": x for asset in "AB" for name, x in MARGIN.items()}
    model = bv.DCC("garch-t")
    fits = {nu: model.fix(frame, values | {"a": 0.03, "b": 0.9, "nu": nu}) for nu in (5, 50)}
    table = bv.compare(fits)
    assert table["loglik"].to_dict() == pytest.approx({k: fit.loglik for k, fit in fits.items()})
    stacked = bv.stack(fits, weights={5: 1, 50: 1}).forecast(1)
    own = [fit.forecast(1).cdf(-2.0) for fit in fits.values()]
    pd.testing.assert_frame_equal(stacked.cdf(-2.0), sum(own) / 2)
    with pytest.raises(bv.DataError, match="not the same assets"):
        bv.compare([fits[5], bv.Model().fix(y, MARGIN)])
