"""Maximum likelihood with standard errors, beside arch and scivol.

Each peer sets the start rule and the kind of standard error: robust for arch, and from the Hessian
for scivol.
"""

import warnings
from functools import partial
from importlib.util import find_spec
from itertools import product
from statistics import median
from typing import Any

import bayesvol as bv
from benchmarks.measuring import least_times, print_skipped, print_target
from benchmarks.speed.session import MAIN, Session

_MEASURE = "`mle` with standard errors"

# Every variance, innovation and kind of mean that both packages have, with arch_model's options.
SHARED: dict[str, dict[str, Any]] = {
    MAIN: {"dist": "t"},
    "gjr-skewt": {"o": 1, "dist": "skewt"},
    "egarch-t": {"vol": "EGARCH", "o": 1, "dist": "t"},
    "garch-normal": {},
    "garch-ged": {"dist": "ged"},
    "garch(2,2)-normal": {"p": 2, "q": 2},
    "ar(1)-garch-normal": {"mean": "AR", "lags": 1},
    "arch(5)-normal": {"vol": "ARCH", "p": 5},
    "ewma-normal": {},
    "gjr-normal": {"o": 1},
    "tarch-normal": {"o": 1, "power": 1.0},
    "aparch-normal": {"vol": "APARCH", "o": 1},
    "egarch-normal": {"vol": "EGARCH", "o": 1},
    "figarch-normal": {"vol": "FIGARCH"},
}
# scivol's plain models have no mean, and those are its quickest.
SHARED_WITH_SCIVOL = [
    *map(
        "-".join,
        product(
            ["zero", "constant", "ar(1)"],
            ["garch", "gjr", "egarch"],
            ["normal", "t", "skewt", "ged"],
        ),
    ),
    "zero-garch(2,2)-normal",
    "zero-garch(2,2)-t",
    "zero-gjr(2,2,2)-normal",
    "zero-egarch(2,2,2)-normal",
]


def beside_arch(session: Session) -> None:
    if not find_spec("arch"):
        print_skipped(_MEASURE, "", "arch is not installed")
        return
    ratios = []
    for spec in SHARED:
        # A first call compiles, and the least time leaves it out.
        jobs = (partial(job, spec, session.y) for job in (_ours, with_arch))
        ours, theirs = least_times(1 + 4 * session.options.repeats, *jobs)
        ratios.append(theirs / ours)
        print_target(
            _MEASURE,
            spec,
            f"{ours * 1e3:.1f} ms, log-likelihood {_ours(spec, session.y):.2f}",
            f"arch: {theirs * 1e3:.1f} ms, {with_arch(spec, session.y):.2f}",
            theirs / ours,
            least=4 if spec == MAIN else 1,
        )
    print_target(_MEASURE, f"median of {len(ratios)} models", "", "", median(ratios))


def beside_scivol(session: Session) -> None:
    if not find_spec("scivol"):
        print_skipped(_MEASURE, "", "scivol is not installed")
        return
    from benchmarks.peers.scivol_models import quickest_route

    # Both take an array, which is what scivol works on.
    ratios, y = [], session.y.to_numpy()
    for spec in SHARED_WITH_SCIVOL:
        job = partial(_fit, bv.Model.from_spec(spec, start="first"), y, "hessian")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="scivol|scipy")
            route = quickest_route(spec, y)
            ours, theirs = least_times(1 + 4 * session.options.repeats, job, partial(route.fit, y))
            height = route.log_likelihood(route.fit(y)[0])
        ratios.append(theirs / ours)
        print_target(
            _MEASURE,
            spec,
            f"{ours * 1e3:.1f} ms, log-likelihood {job().loglik:.2f}",
            f"scivol ({route}): {theirs * 1e3:.1f} ms, {height:.2f}",
            theirs / ours,
            least=1,
        )
    ahead = f"quicker on {sum(ratio > 1 for ratio in ratios)}"
    print_target(_MEASURE, f"median of {len(ratios)} models", ahead, "scivol", median(ratios))


def _fit(model: bv.Model, y: Any, kind: str) -> Any:
    fit = model.mle(y)
    fit.std_errors(kind)
    return fit


def _ours(spec: str, y: Any) -> float:
    return _fit(bv.Model.from_spec(spec, start="backcast"), y, "robust").loglik


def with_arch(spec: str, y: Any) -> float:
    from arch.univariate import EWMAVariance, arch_model

    model = arch_model(y, **SHARED[spec])
    if spec.startswith("ewma"):
        model.volatility = EWMAVariance(lam=None)
    fit = model.fit(disp="off")
    _ = fit.std_err  # arch computes them on first use
    return fit.loglikelihood
