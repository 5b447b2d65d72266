"""Stochastic volatility as a filter, which has a one-step predictive density like any GARCH."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from bayesvol._components.component import Expr, Parameters, identity, spec_name
from bayesvol._components.innovations.law import Law
from bayesvol._components.means import Constant
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.priors import Prior, beta_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, SpecError
from bayesvol._graph.equations import MeanEquation, checked
from bayesvol._graph.state_grid import (
    LOWEST,
    PREDICTED,
    SIZE,
    SIZES,
    SPACING,
    SPILL,
    STEP,
    Grid,
    Hidden,
)
from bayesvol._graph.step import Branch, Observed, Step
from bayesvol._graph.univariate import Univariate

# A return's density changes too fast in the log variance for points further apart than this.
_WIDEST = 0.6
# A move is cut off at this many standard deviations, and further out on a finer grid.
_REACH = 7.8
# Every point keeps this probability, so that no return can leave the filter with none.
_FLOOR = 1e-140


@dataclass(frozen=True, eq=False)
class StochasticParameters:
    mean: MeanEquation
    state: Parameters
    law: Law


@dataclass(frozen=True, eq=False)
class Stochastic(Univariate):
    """It has the mean and the innovation of any model of one series. ``variance`` is not used."""

    usual_sampler = "auto"
    leverage: bool = False
    grid: Grid = field(default_factory=Grid)

    @property
    def name(self) -> str:
        mean = [] if self.mean == Constant() else [spec_name(self.mean)]
        own = "sv(leverage=True)" if self.leverage else "sv"
        return "-".join([*mean, own, spec_name(self.innovation)])

    @property
    def facts(self) -> dict[str, str]:
        return {"Variance": f"stochastic, with{'' if self.leverage else 'out'} leverage"}

    @cached_property
    def structure(self) -> Hashable:
        components = map(identity, (self.general_mean, self.innovation))
        return Stochastic, *components, self.x_mean, self.leverage, self.grid.size

    @property
    def advice(self) -> dict[str, str]:
        return {
            "variance": "One state may be too few: try ComponentGARCH or ScoreEGARCH(2).",
            "asymmetry": "Try a skewed innovation, or EGARCH or GJR."
            if self.leverage
            else "Let losses and gains have different effects: try leverage=True.",
            "location": "The residuals are not centred: try a free mean, or skewed innovations.",
            "stability": "Fit a shorter, later sample.",
        }

    def given(self, statistics: Mapping[str, float]) -> Self:
        if SIZE not in statistics:
            return self
        own = Grid(int(statistics[SIZE]), statistics[STEP])
        # The compiled loops do not check their bounds.
        if own.size not in (*SIZES, 2 * SIZES[-1]) or not 0.1 < own.step <= 1:
            raise ValueError(f"there is no {own}")
        return self if own == self.grid else replace(self, grid=own)

    def takes(self, role: str) -> bool:
        return role == "x_mean"

    def refuse_unread(self, inputs: Mapping[str, Any]) -> None:
        for role in (role for role in inputs if not self.takes(role)):
            raise DataError(
                f"{self.name} does not read {role}: its only regressors are those of the mean, "
                "x_mean. Leave it out, or choose a GARCH model."
            )

    def declare(self, space: Space) -> StochasticParameters:  # type: ignore[override]
        mean = self.declare_mean(space)
        if mean.follows.volatility:
            raise SpecError(
                "Stochastic volatility is never seen, so the mean cannot depend on it. Leave out "
                "the in-mean term, or choose a GARCH model."
            )
        # Flat, these priors leave the posterior improper.
        level = space.real(
            "level", centre=2 * pt.log(space.scale), prior=normal_prior(2), starts=(-0.3,),
            about="level - ln(the data's variance)", keep_prior=True,
        )  # fmt: skip
        phi = space.between(
            "phi", -1, 1, prior=beta_prior(20, 1.5), starts=(0.75, 0.95, 0.985),
            about="(phi + 1) / 2",
        )  # fmt: skip
        sigma = space.above(
            "sigma", prior=Prior("Gamma", alpha=2, beta=5), starts=(0.12, 0.3), about="sigma",
            keep_prior=True, ceiling=5,
        )  # fmt: skip
        state = Parameters(level=level, phi=phi, sigma=sigma)
        if self.leverage:
            state.rho = space.between(
                "rho", -1, 1, prior=beta_prior(4, 4), starts=(0.35,), about="(rho + 1) / 2"
            )
        law = Law(self.innovation, checked(self.innovation.declare(space), self.innovation))
        return StochasticParameters(mean, state, law)

    def order(self, par: StochasticParameters) -> list[str]:  # type: ignore[override]
        return [*par.mean.order, *vars(par.state), *vars(par.law.par)]

    def step(self, par: StochasticParameters, tape: Tape) -> Step:  # type: ignore[override]
        (mean, e), z, v = par.mean.step(tape, None), placeholder(), placeholder()
        hidden, outputs = _filter(par, self.grid.size, tape, e, z, v)
        outputs = {"mean": mean, **outputs}
        value = mean + outputs["volatility"] * z
        series = Observed("y", value, par.mean, [Branch(par.law, None)])
        u, w = uniforms = [placeholder(), placeholder()]
        quantiles = [self.innovation._quick_quantile(par.law.par, u), Elementwise(ndtri)(w)]
        shocks = {z: self.innovation.draw(par.law.par), v: RandomNumber("standard_normal")()}
        return Step(outputs, [series], shocks, uniforms, quantiles, noises=1, hidden=hidden)

    def without_data(self, variances: Sequence[float]) -> Self:
        return replace(self, scale=self.scale or variances[0] ** 0.5)

    def typical_variances(self, par: StochasticParameters) -> list[Expr]:  # type: ignore[override]
        return [pt.exp(par.state.level)]

    def variance_statistics(self, sample: Sample) -> dict[str, float]:
        return {SIZE: self.grid.size, STEP: self.grid.step}


def _filter(
    par: StochasticParameters, size: int, tape: Tape, e: Expr, z: Expr, v: Expr
) -> tuple[Hidden, dict[str, Expr]]:
    """One date on the grid, and one of a simulation with the shocks z and v.

    What moves off the grid is lost, and no row is scaled to make up for it. So a grid that is too
    short can only understate the likelihood, and never makes a mode of its own.
    """
    level, phi, sigma = par.state.level, par.state.phi, par.state.sigma
    rho, step = getattr(par.state, "rho", 0), tape.constant(STEP)
    noise, spread = sigma * (1 - rho**2) ** 0.5, sigma / pt.sqrt(1 - phi**2)
    spacing = step * noise / pt.sqrt(pt.sqrt(1 + (noise / _WIDEST) ** 4))

    def expected(gap: Expr, shock: Expr) -> Expr:
        """The next log variance, less the level, from this date's."""
        return phi * gap + sigma * rho * shock if hasattr(par.state, "rho") else phi * gap

    def log_density(shock: Expr) -> Expr:
        return par.law.innovation.log_density(par.law.par, shock)

    middle = (size - 1) / 2
    gaps, lowest = spacing * (tape.positions(size) - middle), level - spacing * middle
    stationary = spacing / (spread * math.sqrt(2 * math.pi)) * pt.exp(-0.5 * (gaps / spread) ** 2)
    tomorrow = placeholder((size,))
    predicted = tape.lag(tomorrow, stationary + _FLOOR)

    # Densities are relative to that at the top, so that an outlier cannot make them all vanish.
    top = log_density(e * pt.exp(-0.5 * (level + spacing * middle)))
    top, inverse = pt.switch(top < -100, top, 0.0), pt.exp(-0.5 * (level + gaps))
    density = pt.exp(log_density(e * inverse) - top) * inverse
    joint = predicted * density
    total, mass = joint.sum(), predicted.sum()
    centres = middle + expected(gaps, e * inverse) / spacing
    law = centres, noise / spacing, _REACH / step
    tape.define(tomorrow, tape.move(joint, *law) / total + _FLOOR)

    hindsight = placeholder((size,))
    later = tape.lag(hindsight, np.ones(size))
    unscaled = density * (tape.move(later, *law, is_backward=True) + _FLOOR)
    tape.define(hindsight, unscaled / unscaled.sum())

    following = placeholder()
    drawn = tape.lag(following)
    tape.define(following, level + expected(drawn - level, z) + noise * v)

    volatility = pt.sqrt((predicted * pt.exp(level + gaps)).sum() / mass)
    outputs = {
        "volatility": tape.define(placeholder(), volatility),
        "log_likelihood": top + pt.log(total),
        PREDICTED: predicted,
        LOWEST: lowest,
        SPACING: spacing,
        SPILL: 1 - mass,
    }
    parts = lowest, spacing, predicted, drawn, e, density, centres, hindsight, later
    return Hidden(size, level, phi, sigma, rho, *parts), outputs
