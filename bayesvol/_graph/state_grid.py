"""A log variance that is never seen, summed out over a grid of its values."""

from dataclasses import dataclass
from typing import NamedTuple

from bayesvol._components.component import Expr

SIZES = (48, 96, 192, 384, 768)
# The statistics in which a fit keeps its grid.
SIZE, STEP = "grid_size", "grid_step"
# The outputs of a filter on a grid: the probabilities before the date's return, the grid's first
# point and its spacing, and the probability that has left it since the date before.
PREDICTED, LOWEST, SPACING, SPILL = "grid:predicted", "grid:lowest", "grid:spacing", "grid:spill"
STATE_LAW = (PREDICTED, LOWEST, SPACING)


class Grid(NamedTuple):
    """So many points about the level, at most ``step`` standard deviations of a move apart.

    A sum over points that are one deviation apart misses a normal integral by 5e-9. As the spacing
    follows the parameters, a grid is never too coarse for a move. It can only be too short.
    """

    size: int = SIZES[0]
    step: float = 1.0

    @property
    def wider(self) -> "Grid":
        return Grid(2 * self.size, self.step)

    @property
    def finer(self) -> "Grid":
        """Closer together and reaching further, each by about the root of 2."""
        return Grid(2 * self.size, 0.7 * self.step)


@dataclass(frozen=True, eq=False)
class Hidden:
    """The log variance of a step.

    Attributes
    ----------
    size
        The number of points on its grid.
    level, phi, sigma, rho
        Its parameters. Without leverage, ``rho`` is the plain number 0.
    lowest, spacing
        The grid's first point, and the distance from each to the next.
    predicted, drawn
        The lag that carries it in a filter, as probabilities, and in a simulation, as a number.
    residual, density, centres
        The date's residual; and at each point, the density of that up to a factor, and the expected
        place of the next log variance on the grid.
    hindsight, later
        At each point, the density of this and all later returns up to a factor; and the lag that
        carries it, through the dates in reverse.
    """

    size: int
    level: Expr
    phi: Expr
    sigma: Expr
    rho: Expr
    lowest: Expr
    spacing: Expr
    predicted: Expr
    drawn: Expr
    residual: Expr
    density: Expr
    centres: Expr
    hindsight: Expr
    later: Expr

    @property
    def spread(self) -> Expr:
        """Its stationary standard deviation."""
        return self.sigma / (1 - self.phi**2) ** 0.5

    @property
    def looking_back(self) -> dict[str, Expr]:
        """What the pass back over the dates gives."""
        return {"hindsight": self.hindsight, "density": self.density, "centres": self.centres}

    @property
    def noise(self) -> Expr:
        """The standard deviation of a move, given the return before it."""
        return self.sigma * (1 - self.rho**2) ** 0.5
