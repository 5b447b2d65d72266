import numpy as np
import pytest

import bayesvol as bv
from bayesvol._implied import news_impact
from tests.implied.cases import GARCH, fit_at

E = np.array([-3.0, -0.5, 0.0, 1.0, 2.0])
H = 1.7
VALUES = GARCH | {"alpha[2]": 0.02, "gamma[1]": 0.05, "delta": 1.4, "rho": 0.99, "phi": 0.03}
VALUES |= {"d": 0.4, "beta": 0.3, "G[1, 1]": 0.2, "G[2, 2]": 0.1, "G[1, 2]": 0.1}
CURVES = {
    "gjr(2,1,1)": 0.02 + (0.08 + 0.05 * (E < 0)) * E**2 + 0.9 * H,
    "aparch": (0.02 + 0.08 * (abs(E) - 0.05 * E) ** 1.4 + 0.88 * H**0.7) ** (2 / 1.4),
    "egarch": H**0.88
    * np.exp(0.02 + (0.08 * abs(E) + 0.05 * E) / H**0.5 - 0.08 * np.sqrt(2 / np.pi)),
    "charma(2,0)": 0.02 + 0.2 * E**2 + 0.1 * H,
    "componentgarch": 0.02 + 0.99 * (H - 0.02) + (0.03 + 0.08) * (E**2 - H),
    # The first two weights are phi + d - beta and d (1 - d) / 2 - phi d + beta times the first.
    "figarch(truncation=2)": 0.02 / 0.7 + 0.13 * E**2 + (0.12 - 0.012 + 0.3 * 0.13) * H,
}


@pytest.mark.parametrize("spec", CURVES)
def test_each_family_has_the_curve_of_its_equation(spec, monkeypatch):
    # A given variance spares each family its compilation.
    monkeypatch.setattr(news_impact, "_medians", lambda *x: [H**0.5, H][: len(x[-1].levels)])
    curve = fit_at(spec, VALUES).news_impact(E)
    assert curve["median"].to_numpy() == pytest.approx(CURVES[spec])


def test_the_curve_starts_from_the_median_variance(sp500):
    fit = bv.Model().fix(sp500.iloc[1:], GARCH | {"mu": 0.05})
    curve, median = fit.news_impact(), fit.volatility()["median"].median() ** 2
    assert curve.index[-1] == pytest.approx(5 * median**0.5)
    wanted = 0.02 + 0.08 * curve.index**2 + 0.88 * median
    assert curve["mean"].to_numpy() == pytest.approx(wanted.to_numpy())


def test_a_posterior_has_bands(posterior):
    curve, draws = posterior.news_impact([4.0], prob=0.8), posterior.draws
    median = posterior.volatility()["median"].median() ** 2
    wanted = draws["omega"] + 16 * draws["alpha[1]"] + median * draws["beta[1]"]
    assert curve.loc[4.0, ["lower", "upper"]].tolist() == pytest.approx(
        wanted.quantile([0.1, 0.9]).tolist(), rel=2e-3
    )


@pytest.mark.parametrize("shocks", [[], [np.nan], "big", [[1, 2]]])
def test_bad_shocks_are_refused(posterior, shocks):
    with pytest.raises(bv.DataError, match="shocks must be"):
        posterior.news_impact(shocks)
