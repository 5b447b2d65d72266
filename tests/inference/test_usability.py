"""A fit that says it converged can be used, and nothing builds quietly on one that cannot."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import bayesvol as bv
from bayesvol._inference import cut, mcmc
from tests.components.catalogue import returns
from tests.reference_data import read_table

GED = bv.Model(bv.GARCH(), bv.GED(), bv.Zero())
SHORT_AND_CALM = slice("2004-04-22", "2005-04-19")


def with_ties(value=0.0):
    return returns(1000).mask(np.arange(1000) % 8 == 0, value)


@cache
def dow():
    return 100 * read_table("dji30ret")


@pytest.mark.parametrize("verb", ["mle", "map", "sample"])
def test_ties_that_make_the_likelihood_unbounded_are_named(verb):
    options = {"draws": 100, "chains": 2, "seed": 1} if verb == "sample" else {}
    with pytest.warns(bv.ConvergenceWarning, match="of the 1,000 returns are exact zeros"):
        assert not getattr(GED, verb)(with_ties(), **options).converged


def test_ties_need_not_be_zeros():
    model = bv.Model(bv.GARCH(), bv.GED(), fixed={"mu": 0.25})
    with pytest.warns(bv.ConvergenceWarning, match="125 of the 1,000 returns are exactly 0.25"):
        model.mle(with_ties(0.25))


def test_a_flawed_fit_is_ranked_last_and_gets_no_weight():
    options = {"variances": "garch", "innovations": ["ged", "t"], "means": "zero"}
    with pytest.warns(bv.ConvergenceWarning, match="ged.*exact zeros"):
        table = bv.search(with_ties(), method="mle", **options)
    assert table["converged"].tolist() == [True, False]
    assert table["weight"].tolist() == [1, 0]
    assert table["aic"].iloc[1] < table["aic"].iloc[0]
    with pytest.warns(bv.ConvergenceWarning, match="did not pass"):
        bv.stack(table.fits, weights=dict.fromkeys(table.index, 1))


def test_a_filter_that_is_not_invertible(tmp_path):
    y, model = bv.load_example("sp500"), bv.Model(bv.EGARCH())
    with pytest.warns(bv.ConvergenceWarning, match=r"not invertible.*sample\(\)"):
        fit = model.mle(y[SHORT_AND_CALM])
    fit.save(tmp_path / "fit.nc")
    assert bv.load(tmp_path / "fit.nc")._estimate.flaws == fit._estimate.flaws != ()
    # The advice works.
    later = model.map(y[SHORT_AND_CALM]).update(y["2005-04-20":"2005-05-02"])
    assert later.converged
    assert 0.5 < later.volatility()["mean"].iloc[-1] < 2


def test_a_backtest_marks_the_forecasts_of_such_a_fit():
    y = bv.load_example("sp500")["2004-04-22":"2005-05-02"]
    with pytest.warns(bv.ConvergenceWarning, match="not invertible"):
        result = bv.backtest(bv.Model(bv.EGARCH()), y, initial=250, method="mle", refit_every=50)
    assert not result.forecasts["converged"].iloc[0]


def test_a_volatility_that_later_regressors_make_absurd():
    y, x = returns(1000), np.random.default_rng(0).normal(size=1000)
    x[-1] = 1e3 * np.sign(x[:-1] @ y[:-1] ** 2)
    model = bv.Model(bv.EGARCH(), fixed={"x_variance": 0.05 * np.sign(x[-1])})
    fit = model.mle(y[:-1], x_variance=x[:-1])
    with pytest.warns(bv.ConvergenceWarning, match="absurd.*2018-12-31"):
        assert not fit.update(y[-1:], x_variance=x[-1:]).converged
    with pytest.warns(bv.ConvergenceWarning, match="absurd"):
        result = bv.backtest(model, y, x_variance=x, initial=995, method="mle", refit_every=9)
    assert result.forecasts["converged"].tolist() == [True] * 4 + [False]


def test_given_parameters_in_other_units_get_a_note():
    fit = bv.Model().mle(returns(1000))
    assert "absurd" in " ".join(bv.Model().fix(fit.returns / 100, fit.params).summary().notes)
    (note,) = bv.Model().fix(fit.returns, fit.params).summary().notes
    assert note.startswith("The filter starts afresh")


def test_two_stages_check_every_parameter():
    model, y = bv.DCC("garch", two_stage=True), dow().iloc[:600, :3]
    with pytest.warns(bv.ConvergenceWarning, match="Correlations: The.*AA: The"):
        assert not model.sample(y, draws=10, seed=1).converged


def test_a_second_stage_that_sticks_is_run_again(monkeypatch):
    chain = cut._chain

    def sticking(*arguments):
        draws, accepted = chain(*arguments)
        if cut._PROPOSAL_TAILS in arguments[2:4]:
            draws[:] = draws[0]
        return draws, accepted

    monkeypatch.setattr(cut, "_chain", sticking)
    fit = bv.DCC("garch", two_stage=True).sample(dow().iloc[-600:, :2], seed=1)
    assert "Correlations: The first run failed" in str(fit.summary())
    assert fit.draws["a"].nunique() == len(fit.draws)


def test_a_retry_does_not_start_from_a_stuck_chain(monkeypatch):
    run_nuts, starts = mcmc.run_nuts, []

    def sticking(density, centres, settings):
        starts.append(density.parameters(centres)[0])
        run = run_nuts(density, centres, settings)
        if len(starts) == 1:
            run = replace(run, points=run.points.copy())
            run.points[0] = 40.0
        return run

    monkeypatch.setattr(mcmc, "run_nuts", sticking)
    fit = bv.Model().sample(returns(1000), seed=1)
    assert fit.converged
    assert len(starts[1]) == 3
    assert (abs(starts[1] - fit.params.to_numpy()) < 6 * fit.draws.std().to_numpy()).all()


@pytest.mark.parametrize(("aim", "is_advised"), [(0.9, True), (0.99, False), (0.995, False)])
def test_advice_has_not_been_tried_already(aim, is_advised):
    (advice,) = mcmc.convergence._divergences(np.ones(3, bool), aim)
    assert ("Raise target_accept" in advice) == is_advised


def test_the_mode_stays_clear_of_a_unit_root():
    model = bv.Model(bv.GARCH(), bv.StudentT())
    fits = [model.map(y) for _, y in dow().iloc[4500:5000].items()]
    assert sum(x.params[["alpha[1]", "beta[1]"]].sum() >= 0.999 for x in fits) <= 6


@pytest.mark.parametrize(
    ("spec", "stock", "start"),
    [
        ("garch-normal", "GM", 4100),
        ("garch-normal", "DIS", 4700),
        ("garch-t", "BAC", 3000),
        ("garch-t", "JNJ", 900),
        ("gjr-normal", "MRK", 4347),
        ("egarch-normal", "MMM", 4640),
    ],
)
def test_the_best_of_several_optima_is_found(spec, stock, start):
    from benchmarks.optimiser import arch_fit

    y, model = dow()[stock].iloc[start : start + 500], bv.Model.from_spec(spec)
    fit = model.mle(y)
    theirs = model.fix(y, arch_fit(spec, y)[1].set_axis(fit.params.index))
    assert fit.loglik > theirs.loglik - 0.01


@pytest.mark.parametrize("verb", ["sample", "map"])
def test_the_summary_says_when_the_prior_drives_the_persistence(verb, sp500):
    y = bv.Model(bv.ARCH()).simulate({"mu": 0, "omega": 0.7, "alpha[1]": 0.3}, 250, seed=0)
    options = {"seed": 1} if verb == "sample" else {}
    short, long = (getattr(bv.Model(), verb)(x, **options) for x in (y["returns"], sp500))
    assert "prior is driving the persistence" in " ".join(short.summary().notes)
    assert "prior" not in " ".join(long.summary().notes)


@pytest.mark.parametrize("variance", [bv.EGARCH(p=0, o=0), bv.GARCH(0, 1), bv.CHARMA(0, 1)])
def test_a_memory_without_shocks_is_refused(variance):
    with pytest.raises(bv.SpecError, match="no shocks"):
        bv.Model(variance).mle(returns(300))


def test_mistakes_are_named(posterior):
    with pytest.raises(bv.SpecError, match=r"^A model takes no data.*Series.*sample\(y\)"):
        bv.Model(returns(300))
    with pytest.raises(bv.SpecError, match=r"one number, not a list.*table"):
        posterior.forecast(1).value_at_risk([0.01, 0.05])
