"""The rows about long series, which are simulated. Memory is the peak of a new process."""

import warnings
from typing import Any

import bayesvol as bv
from benchmarks.measuring import in_new_process, print_target, timed
from benchmarks.speed.session import MAIN, Session

_MODEL = bv.Model.from_spec(MAIN)
_TRUTH = {"mu": 0.05, "omega": 0.02, "alpha[1]": 0.1, "beta[1]": 0.88, "nu": 6}


def tenfold(session: Session) -> None:
    n, draws = session.options.long, session.options.draws
    seeds = range(1 + min(session.options.repeats, 2))
    short, long = (
        min(timed(_sample, y, draws, seed)[0] for seed in seeds)
        for y in (_simulate(n // 10), _simulate(n))
    )
    beside = f"{n // 10:,} returns: {short:.2f} s"
    print_target(f"`sample`, {n:,} returns", MAIN, f"{long:.2f} s", beside, long / short, most=12)
    _print_memory(f"`sample`, `volatility()` and LOO, {n:,} returns", 1, _posterior, n, draws, True)


def longest(session: Session) -> None:
    n, draws = session.options.million, session.options.million_draws
    _print_memory(f"`mle` with standard errors, {n:,} returns", 1, _optimum, n)
    measure = f"`sample` (4 x {draws:,} draws) and `volatility()`, {n:,} returns"
    ours, nuts = (
        _print_memory(f"{measure}, {sampler}", 1, _posterior, n, draws, False, sampler)
        for sampler in ("auto", "nutpie")
    )
    print_target(measure, MAIN, f"{ours:.1f} s", f"NUTS: {nuts:.1f} s", ours / nuts, most=0.2)


def _print_memory(measure: str, most: float, *job: Any) -> float:
    seconds, peak = in_new_process(*job)
    times = " + ".join(f"{x:.1f} s" for x in seconds)
    print_target(f"peak memory of {measure}", MAIN, times, "", peak, most=most, unit=" GB")
    return sum(seconds)


def _simulate(n: int) -> Any:
    return _MODEL.simulate(_TRUTH, n, seed=1)["returns"]


def _sample(y: Any, draws: int, seed: int, sampler: str = "nutpie") -> bv.Fit:
    return _MODEL.sample(y, draws, seed=seed, sampler=sampler, progress=False)


def _optimum(n: int) -> list[float]:
    seconds, fit = timed(_MODEL.mle, _simulate(n))
    return [seconds, timed(fit.std_errors)[0]]


def _posterior(n: int, draws: int, with_loo: bool, sampler: str = "nutpie") -> list[float]:
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    seconds, fit = timed(_sample, _simulate(n), draws, 1, sampler)
    times = [seconds, timed(fit.volatility)[0]]
    return [*times, timed(bv.compare, [fit], "loo")[0]] if with_loo else times
