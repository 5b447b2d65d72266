"""Write the files that `test_families.py` reads: ``python -m tests.storage.make_family_fixtures``.

There is a fit of each variance family, with and without regressors, on simulated returns. Beside
them, ``results.json`` has what the writing version computed from each, which later versions must
repeat. Never write a released format's files again: only a set whose folder is missing is written.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._data.roles import regressors_in
from bayesvol._storage.netcdf import FORMAT

COUNT = 500
FAMILIES = [
    "arch(2)", "garch-t", "igarch", "ewma", "gjr-skewt", "tarch", "aparch-t", "egarch-t",
    "loggarch", "componentgarch", "charma(2,1)", "figarch(truncation=20)", "ar(3)-garch-ged",
]  # fmt: skip
FURTHER = ["ngarch", "familygarch", "har(1,5)-harch(1,5)", "scoreegarch", "garch([1,5],[1])"]
WITH_REGRESSORS = ["garch", "egarch", "aparch", "componentgarch", "figarch(truncation=20)", "ewma"]


def results(fit):
    """What a saved fit must keep."""
    volatility = fit.volatility().filter(like="mean")
    regressors = regressors_in(fit._estimate.sample.inputs)
    known = {role: x.to_numpy()[-1:] for role, x in regressors.items()}
    ahead = fit.forecast(1, seed=1, **known)
    found = {
        "params": fit.params,
        "volatility": volatility.iloc[[0, 1, 100, -1]],
        "value_at_risk": ahead.value_at_risk(0.01),
        "expected_shortfall": ahead.expected_shortfall(0.025),
    }
    if fit.method != "mcmc":
        found |= {kind: fit.std_errors(kind) for kind in ("hessian", "robust")} | {"aic": fit.aic}
    return {name: np.ravel(values).tolist() for name, values in found.items()}


def families():
    rng, dates = np.random.default_rng(12), pd.bdate_range("2020-01-01", periods=COUNT)
    news, noise = rng.uniform(-1.7, 1.7, (2, COUNT))
    x = pd.DataFrame({"news": news + 0.5, "echo": 3 * (0.6 * news + 0.8 * noise)}, dates)
    truth = {"mu": 0.05, "omega": 0.1, "alpha[1]": 0.1, "gamma[1]": 0.15, "beta[1]": 0.7, "nu": 7}
    source, swell = bv.Model.from_spec("gjr-t"), np.exp(0.15 * news)
    y, other = (source.simulate(truth, COUNT, seed=k)["returns"] for k in (1, 2))
    y, other = ((swell * returns).set_axis(dates) for returns in (y, other))
    frame, garch = pd.DataFrame({"A": y, "B": y + other}), bv.Model()

    for spec in FAMILIES:
        yield spec, bv.Model.from_spec(spec).mle(y)
    for spec in WITH_REGRESSORS:
        yield f"{spec}-regressors", bv.Model.from_spec(spec).mle(y, x_mean=x, x_variance=x)
    # In format 1 omega had to be positive, which binds when a regressor is far from zero.
    far = x[["news"]] + 20
    yield "uncentred", garch.mle(y, x_variance=far)
    yield "uncentred-two-stage", bv.DCC(two_stage=True).mle(frame, x_variance=far)
    yield "unit-root", garch.mle(y * np.linspace(1, 12, COUNT))
    yield "updated", garch.mle(y[:-5], x_variance=x).update(y[-5:], x_variance=x[-5:])
    yield "regimes", bv.MarkovSwitching(["arch", "arch"]).mle(y * np.repeat([1, 3, 1, 3], 125))
    yield "mode", garch.map(y, x_mean=x, x_variance=x)
    yield "posterior", garch.sample(y, 50, chains=2, seed=1, x_mean=x, x_variance=x)


def further():
    """Later families, and models that read more than an unbroken series of returns."""
    count = 3 * COUNT
    rng, dates = np.random.default_rng(13), pd.bdate_range("2020-01-01", periods=count)
    truth = {"mu": 0.05, "omega": 0.1, "alpha[1]": 0.1, "gamma[1]": 0.15, "beta[1]": 0.7}
    path = bv.Model.from_spec("gjr").simulate(truth, count, seed=3).set_axis(dates)
    weeks = pd.period_range("2019-10-07", dates[-1], freq="W")
    slow = pd.Series(rng.normal(size=len(weeks)), weeks)
    swell = np.exp(0.3 * slow.rolling(2).mean().shift()[dates.to_period("W")].to_numpy())
    y, midas = path["returns"], bv.Model(bv.MIDAS(lags=4))
    measure = (path["volatility"] ** 2 + y**2) / 2 * rng.lognormal(0, 0.3, count)

    for spec in FURTHER:
        yield spec, bv.Model.from_spec(spec).mle(y)
    yield "realized", bv.Model(bv.RealizedGARCH()).mle(y, realized=measure)
    yield "midas-given", midas.mle(swell * y, x_long_run=slow)
    yield "midas-own", midas.mle(np.exp(0.4 * np.sin(np.arange(count) / 60)) * y)
    yield "skip", bv.Model(missing="skip").mle(y.mask(np.arange(count) % 41 == 30))


def stochastic():
    """Stochastic volatility, whose files also hold the grid."""
    truth = {"level": -0.3, "phi": 0.95, "sigma": 0.3, "rho": -0.5}
    model = bv.StochasticVolatility(mean=bv.Zero(), leverage=True)
    y = model.simulate(truth, COUNT, seed=4)["returns"]
    y = y.set_axis(pd.bdate_range("2020-01-01", periods=COUNT))
    priors = {"sigma^2": bv.Prior("Gamma", alpha=0.5, beta=0.5)}

    yield "leverage", model.mle(y)
    stated = bv.StochasticVolatility(mean=bv.Zero(), priors=priors)
    yield "stated-prior", stated.sample(y, 20, chains=2, seed=1)


def write(fits, folder):
    folder.mkdir(parents=True)
    lines = []
    for name, fit in fits:
        name = "".join(c for c in name.replace("truncation=", "") if c.isalnum() or c == "-")
        fit.save(folder / f"{name}.nc")
        lines.append(f"{json.dumps(name)}: {json.dumps(results(fit))}")
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    for fits in (families, further, stochastic):
        folder = Path(__file__).parent / "fixtures" / f"format{FORMAT}" / fits.__name__
        if not folder.exists():
            write(fits(), folder)
