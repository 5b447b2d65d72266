"""Expected means and variances under each draw, without simulation noise.

No recursion is restated here. The engine is run on a few chosen shocks, from which the
expectations follow because the equations are linear.
"""

from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from bayesvol._components.innovations.normal import Normal
from bayesvol._data.limits import MAX_SIMULATED_VALUES
from bayesvol._forecast.expected_covariances import expected_covariances
from bayesvol._forecast.origin import Origin
from bayesvol._forecast.tails import Dynamics
from bayesvol._implied.lognormal import Lognormal
from bayesvol._kernel.linked.linked_engine import LinkedEngine


class ClosedForms:
    """Arrays have the shape (draws, steps), and then assets if there are several."""

    def __init__(self, origin: Origin, whole: Origin | None = None, place: int = 0) -> None:
        """A margin that runs alone has the shocks of its ``place`` in the ``whole``."""
        self._origin, self._whole = origin, whole or origin
        self._law = self._whole.engine.trace.step.series[place].branches[0].law
        size = origin.horizon * len(self._whole.engine.trace.step.series)
        self._rows = origin.rows(min(len(origin.state), MAX_SIMULATED_VALUES // (10 * size)))

    def means(self, series: list[Dynamics]) -> np.ndarray | None:
        """The expected returns, if those of all these series have a closed form."""
        if not self._origin.is_standard:
            return None
        if all(x.is_linear for x in series):
            return self._unshocked_means
        if all(
            x.linearity == "variance" and (x.is_linear or (x.mean.arma and x.in_mean == "variance"))
            for x in series
        ):
            return self._linear[0]
        return None

    def variances(self, series: Dynamics) -> np.ndarray | None:
        """The expected variances, if those of this series have a closed form."""
        if series.linearity == "variance":
            return self._linear[1]
        origin, step = self._origin, self._origin.engine.trace.step
        if self.covariances:
            return self.covariances[0]
        if step.hidden:
            return self._lognormal
        is_normal = type(self._law.innovation) is Normal and not origin.shocks
        if series.linearity == "log" and is_normal and len(step.shocks) == 1:
            return self._log_linear
        return None

    @cached_property
    def covariances(self) -> tuple[np.ndarray, np.ndarray] | None:
        """As ``expected_covariances``, if the model has one equation for the whole matrix."""
        has_equation = self._origin.engine.trace.step.matrices
        return expected_covariances(self._origin, self._rows) if has_equation else None

    def mean_responses(self) -> np.ndarray:
        """What a residual of 1 adds to each return from its own on, without a risk premium."""
        change = self._after_shock(1.0, "y") - self._after_shock(0.0, "y")
        change = change[:, len(self._origin.scenario) :]
        return change / change[:, :1]

    @cached_property
    def _unshocked_means(self) -> np.ndarray:
        return self._after_shock(0.0, "mean")

    @cached_property
    def _linear(self) -> tuple[np.ndarray, np.ndarray]:
        """The next state is linear in z, z^2 and z^2 [z < 0]. Two points match all three means."""
        origin, count, twice = self._origin, len(self._rows), np.tile(self._rows, 2)
        mean, negative, positive = self._shock_moments()
        angle = np.arccos(mean / np.sqrt(negative + positive)) - np.arctan(
            np.sqrt(negative / positive)
        )
        falls, rises = np.sin(angle) ** 2, np.cos(angle) ** 2
        sizes = np.concatenate([-np.sqrt(negative / falls), np.sqrt(positive / rises)])
        state, means, variances = origin.state[self._rows], [], []
        with np.errstate(all="ignore"):
            for step in range(origin.horizon):
                shocks, both = self._shocks_of_size(sizes, state, step), np.tile(state, (2, 1))
                found, ends = origin.run(
                    shocks, ["mean", "volatility"], twice, state=both, step=step
                )
                means.append(found["mean"][:count, 0])
                variances.append(found["volatility"][:count, 0] ** 2)
                state = falls[:, None] * ends[:count] + rises[:, None] * ends[count:]
        return np.stack(means, axis=1), _overflowed(np.stack(variances, axis=1))

    def _shocks_of_size(self, sizes: np.ndarray, state: np.ndarray, step: int) -> np.ndarray:
        def output(name: str) -> np.ndarray:
            zeros = self._origin.zero_shocks(len(state), 1)
            found = self._origin.run(zeros, [name], self._rows, state=state, step=step)[0]
            return np.concatenate([found[name][:, 0]] * 2)

        return self._origin.engine.spec.shocks_of_size(sizes, output)

    def _shock_moments(self) -> list[np.ndarray]:
        """The mean of z, and the parts of its mean square from either side of 0."""
        origin, zeros = self._origin, np.zeros(len(self._rows))
        if origin.shocks:
            z = origin.shocks.take(self._rows)
            return [x + zeros for x in (z.mean, *z.half_squares)]
        params = self._whole.estimate.params[self._rows]
        return [zeros, *self._whole.engine.evaluate(self._law._half_squares, params)]

    @cached_property
    def _log_linear(self) -> np.ndarray:
        """Each shock multiplies future h by exp(c |z|), with one c for gains and one for losses.

        Over one side of the normal distribution, that factor has the mean exp(c^2 / 2) Phi(c).
        """
        with np.errstate(all="ignore"):
            unshocked, *moved = (2 * np.log(self._after_shock(z, "volatility")) for z in (0, 1, -1))
            gain, loss = (c**2 / 2 + log_ndtr(c) for c in (path - unshocked for path in moved))
            return _overflowed(np.exp(unshocked + np.logaddexp(gain, loss).cumsum(axis=1)))

    @cached_property
    def _lognormal(self) -> np.ndarray | None:
        origin = self._origin
        variance = Lognormal(origin.engine, origin.estimate.params[self._rows])
        if len(origin.scenario) or not variance.is_exact:
            return None
        return variance.expected_variances(origin.state[self._rows], origin.horizon)

    def _after_shock(self, size: float, name: str) -> np.ndarray:
        shocks = self._origin.zero_shocks(len(self._rows), self._origin.horizon)
        shocks[..., len(self._origin.scenario)] = size
        return self._origin.run(shocks, [name], self._rows)[0][name]


class FormsByMargin(ClosedForms):
    """For a portfolio in two stages, whose every asset follows its own model."""

    def __init__(self, origin: Origin) -> None:
        super().__init__(origin)
        self._margins: dict[int, ClosedForms] = {}
        shape = len(self._rows), origin.horizon, len(origin.engine.trace.step.series)
        # Each column is filled in when its asset is first asked for.
        self._means, self._variances = np.zeros(shape), np.zeros(shape)

    def means(self, series: list[Dynamics]) -> np.ndarray | None:
        for x in series:
            if (own := self._margin(x.column).means([x])) is None:
                return None
            self._means[..., x.column] = own
        return self._means

    def variances(self, series: Dynamics) -> np.ndarray | None:
        if (own := self._margin(series.column).variances(series)) is None:
            return None
        self._variances[..., series.column] = own
        return self._variances

    def _margin(self, place: int) -> ClosedForms:
        if place not in self._margins:
            self._margins[place] = ClosedForms(self._origin.of_margin(place), self._origin, place)
        return self._margins[place]


def closed_forms(origin: Origin) -> ClosedForms:
    return (FormsByMargin if isinstance(origin.engine, LinkedEngine) else ClosedForms)(origin)


def _overflowed(variances: np.ndarray) -> np.ndarray:
    """Infinity for the NaN that follows an overflow."""
    is_after = np.logical_or.accumulate(variances > 1e200, axis=1)
    return np.where(is_after & np.isnan(variances), np.inf, variances)
