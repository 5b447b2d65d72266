"""The maximum that a mode is set against."""

from bayesvol._diagnostics.sensitivity import prior_notes
from bayesvol._inference import fitter
from tests.stochastic.cases import PLAIN, returns


def test_it_is_found_on_a_grid_of_its_own(monkeypatch):
    mode, goals, on_a_grid = PLAIN.map(returns()), [], fitter.ON_A_GRID

    def optimise(engine, sample, goal):
        goals.append(goal)
        return on_a_grid.optimise(engine, sample, goal)

    monkeypatch.setattr(fitter, "ON_A_GRID", on_a_grid._replace(optimise=optimise))
    assert prior_notes(mode._estimate) == []
    assert goals == ["mle"]
