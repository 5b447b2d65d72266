import pickle
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol import _compat
from bayesvol._compare.ranking import compare_estimates, stacking_weights
from bayesvol._kernel import engine

az = _compat.arviz()
# This only sets the length of the tail, which the paper and ArviZ 1 round down, and ArviZ 0 up.
REFF = 1.0 if _compat.ARVIZ_1 else 1.01


@pytest.fixture(scope="module")
def loo(posteriors):
    return compare_estimates({name: fit._estimate for name, fit in posteriors.items()})


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The inplace keyword")
def test_loo_is_arvizs(posteriors, loo):
    theirs = {k: az.loo(fit.idata, pointwise=True, reff=REFF) for k, fit in posteriors.items()}
    # For se alone, ArviZ 1 divides the variance by n - 1, where ArviZ 0 and we divide by n.
    factor = np.sqrt(499 / 500) if _compat.ARVIZ_1 else 1
    for name, result in theirs.items():
        terms = np.asarray(result.elpd_i if _compat.ARVIZ_1 else result.loo_i)
        # ArviZ also smooths weights that are all but equal, which moves a term by about 1e-5.
        assert loo.pointwise[name].to_numpy() == pytest.approx(terms, abs=1e-4)
        assert loo.loc[name, "se"] == pytest.approx(factor * result.se, abs=1e-3)
        penalty = result.p if _compat.ARVIZ_1 else result.p_loo
        assert loo.loc[name, "p_eff"] == pytest.approx(penalty, abs=0.01)
        ours, their_k = loo.pareto_k[name].to_numpy(), np.asarray(result.pareto_k)
        smoothed = ~np.isnan(ours)
        assert smoothed.any()
        # Where a repeated draw lies at the threshold, ArviZ 0 shortens the tail.
        ordered = np.sort(posteriors[name]._estimate.paths("log_likelihood"), axis=0)
        tied = (ordered[188] == ordered[189]) & (not _compat.ARVIZ_1)
        assert ours[smoothed & ~tied] == pytest.approx(their_k[smoothed & ~tied])
        assert ours[smoothed & tied] == pytest.approx(their_k[smoothed & tied], abs=0.03)
        assert their_k[~smoothed].max() < 0.5
    table = az.compare(theirs, **({"round_to": "none"} if _compat.ARVIZ_1 else {}))
    assert list(loo.index) == list(table.index) == ["t", "normal"]
    assert loo["diff_se"].tolist() == pytest.approx(table["dse"].tolist(), abs=0.01)
    assert loo["weight"].tolist() == pytest.approx(table["weight"].tolist(), abs=0.01)
    assert loo.loc["normal", "elpd_diff"] == pytest.approx(-np.ptp(loo["elpd"]))


@pytest.mark.filterwarnings("ignore:For one or more samples the posterior variance")
def test_waic_is_its_definition_and_arviz_0s(posteriors):
    table = bv.compare(posteriors, ic="waic")
    for name, fit in posteriors.items():
        terms = fit.idata.log_likelihood["y"].to_numpy().reshape(4000, -1)
        wanted = [np.log(np.exp(terms).mean(0)).sum() - terms.var(0).sum(), terms.var(0).sum()]
        assert table.loc[name, ["elpd", "p_eff"]].tolist() == pytest.approx(wanted)
        assert table.loc[name, "high_variance"] == (terms.var(0) > 0.4).sum()
        if not _compat.ARVIZ_1:
            theirs = az.waic(fit.idata)
            assert table.loc[name, ["elpd", "se", "p_eff"]].tolist() == pytest.approx(
                [theirs.elpd_waic, theirs.se, theirs.p_waic]
            )


def test_high_pareto_k_is_reported_by_date(models, y):
    crash = y.where(y.index != y.index[300], -25.0)
    fits = {name: model.sample(crash, seed=1) for name, model in models.items()}
    with pytest.warns(bv.ConvergenceWarning, match=f"normal.*{y.index[300]:%Y-%m-%d}"):
        table = bv.compare(fits)
    with warnings.catch_warnings(action="ignore"):
        theirs = az.loo(fits["normal"].idata, pointwise=True, reff=REFF)
    high = y.index[np.asarray(theirs.pareto_k) > 0.7]
    assert y.index[300] in high
    assert table.unreliable[["model", "date"]].to_numpy().tolist() == [["normal", x] for x in high]
    assert table["high_k"].to_dict() == {"t": 0, "normal": len(high)}
    assert "Pareto k" in repr(table)


def test_dates_are_scored_in_blocks(posteriors, loo, monkeypatch):
    monkeypatch.setattr(engine, "_BLOCK_SIZE", 4000 * 23)
    tracemalloc.start()
    table = bv.compare({"t": posteriors["t"]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.pointwise["t"].to_numpy() == pytest.approx(loo.pointwise["t"].to_numpy())
    assert peak < 4000 * 500 * 8 / 2


@pytest.mark.parametrize(("ic", "cost"), [(None, 2), ("bic", np.log(500))])
def test_point_fits(points, y, ic, cost):
    table = bv.compare(points, ic)
    wanted = [-2 * points["t"].loglik + 5 * cost, -2 * points["normal"].loglik + 4 * cost]
    assert table[ic or "aic"].tolist() == pytest.approx(wanted)
    assert table["weight"].iloc[1] == pytest.approx(1 / (1 + np.exp(np.ptp(wanted) / 2)))
    normal = points["normal"]
    terms = stats.norm.logpdf(y, normal.params["mu"], normal.volatility()["mean"])
    gaps = table.pointwise["t"] - terms
    assert table["diff_se"].tolist() == pytest.approx([0, 2 * np.sqrt(500 * np.var(gaps))])


@pytest.mark.parametrize("seed", range(8))
def test_stacking_weights_meet_the_conditions_of_an_optimum(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(5, (2000, 1))
    terms = stats.norm.logpdf(
        x, rng.normal(0, 0.1, 2 + 4 * seed), rng.uniform(0.7, 2, 2 + 4 * seed)
    )
    weights = stacking_weights(terms)
    slopes = (np.exp(terms) / (np.exp(terms) @ weights)[:, None]).mean(axis=0)
    assert weights.sum() == pytest.approx(1)
    assert slopes.max() < 1 + 1e-5
    assert slopes[weights > 0] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y / 100, "different units.*0.01 times"),
        (lambda y: y.iloc[1:], "different dates: 500 from .* 499 from"),
        (lambda y: y.to_numpy(), "different dates"),
        (lambda y: y.where(y.index != "2018-03-01", 1.0), "1 returns differ.*2018-03-01"),
    ],
)
def test_other_returns_are_refused(points, y, change, message):
    with pytest.raises(bv.DataError, match=message):
        bv.compare({"a": points["normal"], "b": bv.Model().mle(change(y))})


def test_other_scored_dates_are_refused(points, y):
    with pytest.raises(bv.DataError, match="hold_back=3"):
        bv.compare([points["t"], bv.Model(hold_back=3).mle(y)])


def test_wrong_arguments_are_explained(points, posteriors):
    calls = {
        "needs posteriors": (points, "loo"),
        "needs point fits": (posteriors, "bic"),
        "no criterion covers both": ([points["t"], posteriors["t"]],),
        "Did you mean 'waic'": (posteriors, "wiac"),
        "not one Fit": (points["t"],),
        "no fits": ({},),
        "Fit it first": ([bv.Model()],),
    }
    for message, arguments in calls.items():
        with pytest.raises(bv.SpecError, match=message):
            bv.compare(*arguments)
    with pytest.raises(bv.SpecError, match="initial is for"):
        bv.compare(posteriors, initial=100)


def test_the_table_names_its_rows_keeps_its_notes_and_escapes_them(points):
    failed = bv.Fit(points["t"].model, replace(points["t"]._estimate, problems=("Stuck.",)))
    assert list(bv.compare([failed, failed]).index) == ["garch(1,1)-t", "garch(1,1)-t (2)"]
    table = pickle.loads(pickle.dumps(bv.compare({"<b>": failed, "n": points["normal"]})))
    assert table["converged"].tolist() == [False, True]
    assert table.notes == ["<b> did not pass its checks: Stuck."]
    assert "<b>" not in table._repr_html_()
    assert type(table.head(1)) is pd.DataFrame
