"""Hedge ratios, betas and minimum-variance weights, against regressions and direct searches."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import bayesvol as bv
from bayesvol._predictive import by_date
from bayesvol._predictive.hedging import betas, hedge_ratios, minimum_variance
from tests.composite_fits import assets

NAMES = list("ABCDE")
BOOK = {"D": 0.7, "A": 0.5}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    x = (rng.normal(size=(200, 5)) + 1.5 * rng.normal(size=(200, 1))) * [1, 3, 1.2, 0.9, 2]
    return pd.DataFrame(x - x.mean(axis=0), columns=NAMES)


def of(ratios, table):
    found = {"volatility": table.std().to_numpy(), "correlation": table.corr().to_numpy()}
    return ratios.of(ratios.own(found, NAMES))


def test_hedges_and_betas_are_slopes_of_regressions(table):
    book = table[list(BOOK)] @ pd.Series(BOOK)
    slopes = np.linalg.lstsq(table[["E", "A", "B"]], book)[0]
    assert of(hedge_ratios(NAMES, BOOK, ["E", "A", "B"]), table) == pytest.approx(slopes)
    on_book = np.linalg.lstsq(book.to_frame(), table[["E", "A"]])[0][0]
    assert of(betas(NAMES, BOOK, ["E", "A"]), table) == pytest.approx(on_book)
    assert of(betas(NAMES, "C", None), table) == pytest.approx(np.polyfit(table["C"], table, 1)[0])


@pytest.mark.parametrize("long_only", [False, True])
@pytest.mark.parametrize("chosen", [NAMES, ["E", "A", "C"]])
def test_no_search_finds_less_variance(table, long_only, chosen):
    h, size = table[chosen].cov().to_numpy(), len(chosen)
    best = minimize(
        lambda w: w @ h @ w,
        np.full(size, 1 / size),
        bounds=[(0 if long_only else None, None)] * size,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-13,
    )
    for unit in 1, 1e-6:
        found = of(minimum_variance(NAMES, long_only, chosen), table * unit)
        assert found == pytest.approx(best.x, abs=1e-6)
    assert found.min() == 0 if long_only else found.min() < 0


@pytest.fixture(scope="module")
def fit():
    return assets().laplace(20, seed=1)


def plain_covariances(fit, values):
    """Shape (dates, 2, 2), for one draw."""
    pairs = fit.model.fix(fit.returns, values).covariance().xs("mean", axis=1, level=2)
    return pairs.to_numpy()[:, [[0, 1], [1, 2]]]


def test_bands_by_date_are_over_each_draws_own_ratio(fit):
    h = np.array([plain_covariances(fit, values) for _, values in fit.draws.iterrows()])
    aa, ab, bb = h[..., 0, 0], h[..., 0, 1], h[..., 1, 1]
    share = (bb - ab) / (aa + bb - 2 * ab)
    assert share.min() < 0
    for found, draws in [
        (fit.hedge_ratio("A", "B", 0.8), ab / bb),
        (fit.hedge_ratio({"B": 2}, ["A"], 0.8)["A"], 2 * ab / aa),
        (fit.beta({"A": 0.5, "B": 0.5}, 0.8)["B"], 2 * (ab + bb) / (aa + bb + 2 * ab)),
        (fit.minimum_variance_weights(0.8)["A"], share),
        (fit.minimum_variance_weights(0.8, long_only=True)["A"], share.clip(0, 1)),
    ]:
        expected = [draws.mean(axis=0), *np.quantile(draws, [0.5, 0.1, 0.9], axis=0)]
        np.testing.assert_allclose(found.T, expected, atol=1e-9)
        assert found.index.equals(fit.returns.index)
        assert list(found) == ["mean", "median", "lower", "upper"]


def test_the_first_step_is_the_next_dates_row(fit):
    earlier = fit.forecast(1, origin=1498)
    for name, arguments in {
        "hedge_ratio": "AB",
        "beta": "B",
        "minimum_variance_weights": "",
    }.items():
        ahead, past = (getattr(x, name)(*arguments).iloc[-1] for x in (earlier, fit))
        shared = ahead.index.intersection(past.index)
        assert len(shared) >= 3
        np.testing.assert_allclose(ahead[shared], past[shared])


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_optimal_figures_are_those_of_the_expected_covariances(fit, cumulative):
    forecast = fit.forecast(3, seed=1, paths=600)
    steps = [1, 2, 3] if cumulative else [3]
    (aa, ab), (_, bb) = sum(forecast.covariance_matrix(k) for k in steps).to_numpy()
    hedge = forecast.hedge_ratio("A", "B", cumulative=cumulative).iloc[-1]
    weights = forecast.minimum_variance_weights(cumulative=cumulative).iloc[-1]
    assert hedge["optimal"] == pytest.approx(ab / bb)
    assert forecast.beta("A", cumulative=cumulative)["B", "optimal"].iloc[-1] == pytest.approx(
        ab / aa
    )
    share = (bb - ab) / (aa + bb - 2 * ab)
    assert weights[:, "optimal"].tolist() == pytest.approx([share, 1 - share])


def test_a_later_band_holds_the_ratios_that_follow_simulated_returns():
    fit = assets()
    forecast = fit.forecast(2, seed=1)
    (a, b), now = fit.params[["a", "b"]], forecast.covariance_matrix().to_numpy()
    e = forecast.returns.to_numpy()[:, 0] - fit.params[["A.mu", "B.mu"]].to_numpy()
    z = fit.residuals(standardized=True).to_numpy()
    q = target = np.cov(z.T)
    for row in z:
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q
    shocks = e / np.sqrt(now.diagonal())
    q = (1 - a - b) * target + a * shocks[..., None] * shocks[:, None] + b * q
    omega, alpha, beta = (fit.params.filter(like=x).to_numpy() for x in ("omega", "alpha", "beta"))
    h = omega + alpha * e**2 + beta * now.diagonal()
    covariance = q[:, 0, 1] * np.sqrt(h.prod(axis=1) / (q[:, 0, 0] * q[:, 1, 1]))
    for cumulative in False, True:
        ratios = (covariance + cumulative * now[0, 1]) / (h[:, 1] + cumulative * now[1, 1])
        band = forecast.hedge_ratio("A", "B", 0.8, cumulative=cumulative).iloc[1, 1:]
        assert [np.mean(ratios < x) for x in band] == pytest.approx([0.5, 0.1, 0.9], abs=0.025)


def test_returns_that_a_scenario_fixes_need_no_hedge():
    forecast = assets().forecast(2, seed=1, scenario={"A": [-5], "B": [-4]})
    held, each = (forecast.hedge_ratio("A", "B", cumulative=x) for x in (True, False))
    assert held.iloc[0].isna().all()
    np.testing.assert_allclose(held.iloc[1], each.iloc[1])


def test_pairs_can_be_chosen_and_too_many_are_refused(fit, monkeypatch):
    for source in fit, fit.forecast(2, seed=1):
        every = source.covariance()
        pd.testing.assert_frame_equal(source.covariance(assets="B")["B", "B"], every["B", "B"])
        turned = source.covariance(assets=["B", "A"])
        for pair in ("A", "B"), ("A", "A"):
            pd.testing.assert_frame_equal(turned[pair], every[pair])
    monkeypatch.setattr(by_date, "_LARGEST_TABLE", 100_000)
    assert fit.correlation().shape == (1500, 4)
    with pytest.raises(bv.SpecError, match=r"3 pairs on 1,500 dates.*assets=\['A', 'B'\]"):
        fit.covariance()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda x: x.hedge_ratio("A", "C"), "Unknown asset 'C'"),
        (lambda x: x.hedge_ratio("A", "A"), "just close it"),
        (lambda x: x.hedge_ratio("A", ["B", "B"]), "each only once"),
        (lambda x: x.hedge_ratio("A", {"B": 1}), "names and no weights"),
        (lambda x: x.hedge_ratio("A", pd.Series({"B": 1.0})), "names and no weights"),
        (lambda x: x.hedge_ratio("A", None), "using must name"),
        (lambda x: x.hedge_ratio(["A"], "B"), "position must be an asset's name"),
        (lambda x: x.beta({"A": np.nan}), "finite number"),
        (lambda x: x.beta("A", 90), "between 0 and 1"),
        (lambda x: x.minimum_variance_weights(assets="A"), "at least 2 assets"),
        (lambda x: x.minimum_variance_weights(long_only="no"), "True or False"),
        (lambda x: x.correlation(assets=["A"]), "at least 2 assets"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    for source in assets(), assets().forecast(1):
        with pytest.raises(bv.SpecError, match=message):
            ask(source)
