"""The composite likelihood of a wide portfolio (Pakel, Shephard, Sheppard and Engle 2021).

It is the sum of the bivariate likelihoods of neighbouring columns. The pairs are laid end to end as
one long series, so that one small kernel serves any number of assets.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol._components.correlation import losses
from bayesvol._components.tape import Tape, placeholder
from bayesvol._data.sample import Sample
from bayesvol._graph.portfolio import Portfolio, PortfolioParameters
from bayesvol._graph.step import Step

# The three entries of a pair's matrix.
_ENTRIES = list(combinations_with_replacement(range(2), 2))


@dataclass(frozen=True, eq=False)
class Pairs(Portfolio):
    """A second stage, whose sample is what ``end_to_end`` makes of the residuals."""

    def step(self, par: PortfolioParameters, tape: Tape) -> Step:
        z, q = [tape.observe(f"z{i}") for i in range(2)], []
        equation, own = self.correlation, par.correlation
        for i, j in _ENTRIES:
            q.append(q_bar := tape.observe(f"target{i}{j}"))
            if equation.dynamic:
                tomorrow = placeholder()
                q[-1] = pt.switch(tape.observe("is_first") > 0, q_bar, tape.lag(tomorrow))
                n_bar = tape.observe(f"losses{i}{j}") if equation.asymmetric else 0.0
                news = z[i] * z[j], losses(z[i]) * losses(z[j])
                intercept = equation.intercept(own, q_bar, n_bar)
                tape.define(tomorrow, equation.following(own, intercept, q[-1], *news))
        r = q[1] / pt.sqrt(q[0] * q[2])
        square = (z[0] ** 2 + z[1] ** 2 - 2 * r * z[0] * z[1]) / (1 - r**2)
        term = self.innovation.joint_log_density(par.law.par, square, 2) - pt.log(1 - r**2) / 2
        if equation.asymmetric:
            # The pairs have more room than the whole matrix has.
            is_valid = own.a + own.b + tape.constant("loss_weight") * own.g < 1
            term += pt.switch(is_valid, 0.0, np.nan)
        weight = tape.constant("power") * tape.observe("weight")
        return Step({"log_likelihood": weight * term}, [], {}, [], [])

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        return {name: column.to_numpy() for name, column in sample.returns.items()}


def end_to_end(
    z: np.ndarray, targets: dict[str, np.ndarray], weights: np.ndarray, start: int
) -> pd.DataFrame:
    """The series of ``Pairs``, from residuals of shape (dates, assets) and a weight for each date.

    Rows are labelled by the number of their date, from ``start`` on.
    """
    dates, firsts = len(z), np.arange(z.shape[1] - 1)
    found = {"z0": z.T[:-1].ravel(), "z1": z.T[1:].ravel()}
    for name, matrix in targets.items():
        found |= {
            f"{name}{i}{j}": matrix[firsts + i, firsts + j].repeat(dates) for i, j in _ENTRIES
        }
    by_date = {"is_first": np.arange(dates) == 0, "weight": weights}
    found |= {name: np.tile(x, len(firsts)).astype(float) for name, x in by_date.items()}
    return pd.DataFrame(found, np.tile(start + np.arange(dates), len(firsts)), copy=False)
