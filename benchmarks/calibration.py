"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).

Parameters are drawn from the prior, returns from the parameters, and a posterior from the returns.
If the posterior is right, each true value's rank among its draws is uniform. The quantities ranked
are the parameters, the log-likelihood, and the volatility on a random date.

Each quantity gets a Cramer-von Mises test of its ranks, and a binomial test of the coverage of its
90% interval. P-values are Bonferroni-adjusted over a model's tests and over the models, so a right
sampler fails a whole run with a probability of at most 5%.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import bayesvol as bv
from bayesvol._graph import coordinates as transforms
from bayesvol._inference.nuts import SAMPLERS
from bayesvol._kernel import engine
from bayesvol._statistics.importance import MOST_PARETO_K
from benchmarks.table import print_header, print_machine, print_row

LEVEL = 0.05
# With 99 draws there are 100 ranks, and the middle 90 are exactly a 90% interval.
KEPT, THIN, TUNE = 99, 4, 150

MODELS: dict[str, tuple[Any, ...]] = {
    "arch": (bv.ARCH(2),),
    "garch": (bv.GARCH(),),
    "igarch": (bv.IGARCH(),),
    "ewma": (bv.EWMA(),),
    "gjr": (bv.GJR(),),
    "tarch": (bv.TARCH(),),
    "aparch": (bv.APARCH(),),
    "loggarch": (bv.LogGARCH(),),
    "egarch": (bv.EGARCH(),),
    "component": (bv.ComponentGARCH(),),
    "charma": (bv.CHARMA(2),),
    "figarch": (bv.FIGARCH(truncation=100),),
    "t": (bv.GARCH(), bv.StudentT()),
    "ged": (bv.GARCH(), bv.GED()),
    "skewnormal": (bv.GARCH(), bv.SkewNormal()),
    "skewt": (bv.GJR(), bv.SkewT()),
    "skewged": (bv.GARCH(), bv.SkewGED()),
    "johnsonsu": (bv.GARCH(), bv.JohnsonSU()),
    "arma": (bv.GARCH(), bv.Normal(), bv.ARMA(1, 1)),
    "ngarch": (bv.NGARCH(),),
    "family": (bv.FamilyGARCH(),),
    "har": (bv.HARCH(), bv.Normal(), bv.HAR()),
    "lags": (bv.GARCH([1, 24], 1), bv.Normal(), bv.ARMA([1, 24])),
    "score": (bv.ScoreEGARCH(), bv.StudentT()),
    "score2": (bv.ScoreEGARCH(components=2), bv.StudentT()),
    "realized": (bv.RealizedGARCH(),),
    "midas": (bv.MIDAS(lags=4),),
    "sv": (),
    "sv-leverage": (),
}


def model_of(name: str) -> Any:
    """With priors and a start that do not depend on the data."""
    if name.startswith("sv"):
        return bv.StochasticVolatility(mean=bv.Zero(), leverage=name != "sv", scale=1)
    return bv.Model(*MODELS[name], scale=1, start=1.0)


@dataclass(frozen=True)
class Calibration:
    """The replications of one model.

    Attributes
    ----------
    ranks
        By replication and quantity, with a uniform jitter, scaled to lie between 0 and 1.
    path_coverage
        For each replication, the share of dates on which the 90% band holds the true volatility.
    flagged
        How many replications had a divergent draw, or too high a Pareto k. They are kept.
    replaced
        Why any series had no posterior, with counts. Leaving one out for what the series itself
        shows keeps the others' ranks uniform.
    """

    ranks: pd.DataFrame
    path_coverage: np.ndarray
    flagged: int
    replaced: Counter[str]

    @property
    def covered(self) -> pd.DataFrame:
        return abs(self.ranks - 0.5) < 0.45

    def p_values(self) -> pd.Series:
        """Of every test, adjusted for their number."""
        count, found = len(self.ranks), {}
        for name, hits in self.covered.sum().items():
            found[f"ranks of {name}"] = stats.cramervonmises(self.ranks[name], "uniform").pvalue
            found[f"coverage of {name}"] = stats.binomtest(hits, count, 0.9).pvalue
        return (pd.Series(found) * len(found)).clip(upper=1)


def calibrate(
    name: str, replications: int, n: int, seed: int, sampler: str = "nutpie"
) -> Calibration:
    model = model_of(name)
    # A given series, since the returns' own variance would leave informative returns unscored.
    slow = {"x_long_run": _weekly_noise(n, seed)} if name == "midas" else {}
    prior = model.sample_prior(n, 2 * replications, seed=seed, **slow)
    rng = np.random.default_rng([seed, 1])
    ranks, path_coverage, flagged, replaced = [], [], 0, Counter[str]()
    for _, drawn in prior.groupby("draw"):
        series = {k: x.squeeze("draw").to_pandas() for k, x in drawn.items()}
        truth, volatility = (series[k].to_numpy() for k in ("params", "volatility"))
        y, inputs = series["returns"], slow | {k: series[k] for k in series.keys() & {"realized"}}
        try:
            with warnings.catch_warnings():
                # Chains this short never pass the checks, and the prior makes some odd series.
                warnings.simplefilter("ignore", bv.ConvergenceWarning)
                warnings.simplefilter("ignore", bv.DataWarning)
                fit = model.sample(
                    y, KEPT * THIN, chains=1, tune=TUNE, retry=False, progress=False,
                    seed=int(rng.integers(2**32)), sampler=sampler, **inputs,
                )  # fmt: skip
        except bv.DataError as refusal:
            replaced[str(refusal).split(".")[0]] += 1
            continue
        estimate = fit._estimate
        if name.startswith("sv"):
            paths = fit.volatility_paths(KEPT, seed=int(rng.integers(2**32))).to_numpy().T
        else:
            paths = estimate.paths("volatility", slice(0, None, THIN))
        # The first dates' volatility may be the start itself, which has no rank.
        paths, volatility = paths[:, 2:], volatility[2:]
        draws, date = estimate.params[::THIN], rng.integers(n - 2)
        likelihood = estimate.engine.log_likelihood_alone(
            np.vstack([truth, draws]), estimate.engine.series(estimate.sample)
        )
        below = dict(zip(estimate.engine.names, (draws < truth).sum(axis=0), strict=True))
        below["log-likelihood"] = (likelihood[1:] < likelihood[0]).sum()
        by_date = (paths < volatility).sum(axis=0)
        ranks.append(below | {"volatility": by_date[date]})
        path_coverage.append(np.mean(abs((by_date + 0.5) / (KEPT + 1) - 0.5) < 0.45))
        is_doubtful = estimate.proposal_checks.get("pareto_k", 0) > MOST_PARETO_K
        flagged += bool(is_doubtful or np.any(estimate.stats.get("diverging", False)))
        if len(ranks) == replications:
            table = pd.DataFrame(ranks)
            table = (table + rng.random(table.shape)) / (KEPT + 1)
            return Calibration(table, np.array(path_coverage), flagged, replaced)
    raise RuntimeError(f"Most series from the prior of {name} cannot be fitted: {dict(replaced)}")


def _weekly_noise(n: int, seed: int) -> pd.Series:
    weeks = pd.period_range("2000-01-03", periods=n, freq="W")
    return pd.Series(np.random.default_rng([seed, 2]).standard_normal(n), weeks)


@contextmanager
def broken_jacobian() -> Iterator[None]:
    """Within this, the sampler counts the Jacobian of its coordinates twice."""
    right = transforms.to_fraction

    def wrong(*arguments: Any) -> tuple[Any, Any]:
        fraction, log_slope = right(*arguments)
        return fraction, 2 * log_slope

    with (
        mock.patch.object(transforms, "to_fraction", wrong),
        mock.patch.dict(engine._COMPILED, clear=True),
    ):
        yield


def print_result(label: str, result: Calibration, model_count: int, seconds: float) -> bool:
    """Print a row, and return whether the model passes."""
    p_values = result.p_values()
    adjusted = min(1.0, p_values.min() * model_count)
    coverage = result.covered.drop(columns=["log-likelihood", "volatility"]).mean()
    paths = result.path_coverage
    reasons = "; ".join(f"{count}: {reason}" for reason, count in result.replaced.items())
    print_row(
        label,
        len(result.ranks),
        f"{coverage.min():.1%} to {coverage.max():.1%}",
        f"{paths.mean():.1%} ± {stats.sem(paths):.1%}",
        f"{adjusted:.2g}",
        result.flagged,
        reasons or 0,
        f"{seconds:.0f}",
        "pass" if adjusted > LEVEL else f"FAIL: {p_values.idxmin()}",
    )
    return adjusted > LEVEL


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--returns", type=int, default=200, help="the length of each series")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sampler", choices=SAMPLERS, default="nutpie")
    parser.add_argument("--broken", action="store_true", help="break a Jacobian in every model")
    options = parser.parse_args()

    def run(name: str, is_broken: bool) -> bool:
        start, seed = time.perf_counter(), options.seed * 1000 + list(MODELS).index(name)
        with broken_jacobian() if is_broken else nullcontext():
            result = calibrate(name, options.replications, options.returns, seed, options.sampler)
        label = model_of(name).name + (", Jacobian broken" if is_broken else "")
        return print_result(label, result, len(MODELS), time.perf_counter() - start)

    print_machine()
    print(f"{options.returns} returns; one chain of {KEPT * THIN} draws, thinned to {KEPT}.")
    print_header(
        "model", "replications", "90% coverage of parameters", "of the volatility path",
        "smallest adjusted p", "divergent, or high k", "series replaced", "seconds", "verdict",
    )  # fmt: skip
    passed = [run(name, options.broken) for name in options.models]
    # A last row shows that the tests can fail.
    is_blind = not options.broken and run("garch", True)
    return int(is_blind or not all(passed))


if __name__ == "__main__":
    sys.exit(main())
