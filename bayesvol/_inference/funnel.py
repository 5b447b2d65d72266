"""Coordinates in which the level of a hidden log variance keeps one width.

As phi nears 1, the data say less and less about the level, and its posterior opens like a funnel
that no fitted proposal follows. So a proposal is for the level over that width.
"""

import numpy as np

from bayesvol._kernel.log_density import LogDensity


class Funnel:
    """It leaves the ``mode`` where it is, and does nothing for any other kind of model."""

    def __init__(self, density: LogDensity, mode: np.ndarray) -> None:
        self._density, free = density, density.coordinates.free
        places = [k for k, x in enumerate(free) if (x.name, x.region) == ("level", "real")]
        self._place = places[0] if places and density.engine.trace.step.hidden else None
        if self._place is not None:
            moves = np.outer([-1, 0, 1], np.eye(len(free))[self._place])
            self._prior_precision = max(-np.diff(density.parameters(mode + moves)[1], 2)[0], 0.0)
            self._centre, self._usual = mode[self._place], self._widths(mode[None])

    def opened(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Rows of a proposal in the sampler's coordinates, and the log Jacobian of that."""
        if self._place is None:
            return points, 0.0
        points, factors = points.copy(), self._widths(points) / self._usual
        points[:, self._place] = self._centre + factors * (points[:, self._place] - self._centre)
        return points, np.log(factors)

    def _widths(self, points: np.ndarray) -> np.ndarray:
        """That of the mean of an autoregression, which is seen through the noise of the returns."""
        engine, params = self._density.engine, self._density.parameters(points)[0]
        phi, sigma = (params[:, engine.names.index(name)] for name in ("phi", "sigma"))
        count = engine.statistics["count"]
        with np.errstate(all="ignore"):
            variance = sigma**2 / (count * (1 - phi) ** 2 + 1 - phi**2) + 2 / count
            return (1 / variance + self._prior_precision) ** -0.5
