"""The part of a wide portfolio's forecast that a few of its assets need."""

from collections.abc import Sequence
from dataclasses import replace

from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.simulation import Simulation


def narrowed(joint: Covariances, assets: Sequence[str]) -> Covariances:
    """One with these assets among its ``names``. Its paths are its own, and have the same law."""
    simulation, origin = joint.simulation, joint.simulation.origin
    if len(origin.scenario) or not (subset := origin.engine.among(assets)):
        return joint
    part = replace(
        origin, estimate=origin.estimate.among(assets), state=origin.state[:, subset.state]
    )
    return Covariances(Simulation(part, simulation.count, simulation.seed))
