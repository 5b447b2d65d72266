"""A fit from draws that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvol as bv
from bayesvol import _compat


@pytest.fixture(scope="module")
def supplied(posterior, sp500):
    return posterior.model.from_draws(sp500, posterior.to_idata(paths=False))


def as_table(fit):
    return fit.draws.assign(chain=np.arange(4).repeat(1000), draw=np.tile(np.arange(1000), 4))


FORMS = {
    "dataset": lambda fit: xr.Dataset(fit.to_idata(paths=False)["posterior"].data_vars),
    "extracted": lambda fit: _compat.arviz().extract(fit.to_idata(paths=False)),
    "table": lambda fit: fit.draws,
    "interleaved chains": lambda fit: as_table(fit).sort_values("draw", kind="stable"),
    "indexed": lambda fit: as_table(fit).set_index(["chain", "draw"]).assign(lp__=0.0),
    "bare names": lambda fit: fit.draws.rename(columns=lambda name: name.removesuffix("[1]")),
    "arrays": lambda fit: {k: x.to_numpy().reshape(4, -1) for k, x in fit.draws.items()},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_draws_is_read(posterior, sp500, form):
    fit = posterior.model.from_draws(sp500, FORMS[form](posterior))
    pd.testing.assert_frame_equal(fit.draws, posterior.draws)


def test_it_is_an_ordinary_fit(supplied, posterior, tmp_path):
    pd.testing.assert_frame_equal(supplied.summary(), posterior.summary())
    pd.testing.assert_frame_equal(*(x.forecast(3, seed=1).table() for x in (supplied, posterior)))
    assert supplied.converged
    assert "supplied draws" in supplied.summary().facts["Method"]
    assert bv.compare({"a": supplied, "b": posterior})["elpd_diff"].abs().max() < 1e-9
    page = supplied.report(tmp_path / "page.html").read_text()
    assert "Prior and posterior: not drawn" in page


def test_it_is_reweighted_but_never_fitted_again_even_once_saved(supplied, posterior, tmp_path):
    supplied.save(tmp_path / "fit.nc")
    dates = pd.bdate_range("2019-01-02", periods=300)
    calm = pd.Series([0.3, -0.5], dates[:2])
    updated = bv.load(tmp_path / "fit.nc").update(calm, seed=1)
    pd.testing.assert_frame_equal(updated.draws, posterior.update(calm, seed=1).draws)
    wild = pd.Series(np.resize([9.0, 9.1, 8.8], 298), dates[2:])
    for refused in (
        lambda: updated.update(wild),
        updated.prior_sensitivity,
        updated.plot.prior_posterior,
        lambda: bv.compare([updated, updated], ic="lfo"),
    ):
        with pytest.raises(bv.SpecError, match="from_draws, so its prior is not the model's"):
            refused()
    assert not hasattr(updated.to_idata(paths=False), "log_prior")


def test_the_draws_are_checked(posterior, sp500):
    apart = as_table(posterior).assign(mu=lambda x: x["mu"] + 0.02 * x["chain"])
    with pytest.warns(bv.ConvergenceWarning, match=r"R-hat .* for mu"):
        assert not posterior.model.from_draws(sp500, apart).converged
    with pytest.warns(bv.ConvergenceWarning, match="absurd"):
        posterior.model.from_draws(sp500 / 100, posterior.draws)
    idata = posterior.to_idata(paths=False)
    idata["sample_stats"]["diverging"].to_numpy()[0, :3] = True
    with pytest.warns(bv.ConvergenceWarning, match="3 of 4000 draws diverged"):
        posterior.model.from_draws(sp500, idata)


def test_fixed_and_derived_parameters_may_be_left_out(posterior, sp500):
    model = bv.Model(bv.IGARCH(), bv.StudentT(), fixed={"mu": 0.05})
    draws = model.from_draws(sp500, posterior.draws[["omega", "alpha[1]", "nu"]]).draws
    np.testing.assert_allclose(draws["beta[1]"], 1 - posterior.draws["alpha[1]"])
    assert (draws["mu"] == 0.05).all()
    with pytest.raises(bv.SpecError, match=r"another mu than 0\.05"):
        model.from_draws(sp500, posterior.draws)


def test_slopes_are_matched_by_their_labels(posterior, sp500):
    x = pd.DataFrame(np.random.default_rng(1).normal(size=(len(sp500), 2)), sp500.index, ["a", "b"])
    draws = FORMS["dataset"](posterior)
    draws["x_mean"] = draws["omega"] * xr.DataArray([2, 1], {"column": ["b", "a"]})
    found = posterior.model.from_draws(sp500, draws, x_mean=x).draws
    np.testing.assert_allclose(found["x_mean[b]"], 2 * found["omega"])
    with pytest.raises(bv.SpecError, match=r"labelled \['b', 'c'\]"):
        posterior.model.from_draws(sp500, draws.assign_coords(column=["b", "c"]), x_mean=x)


def spoilt(name, value):
    return lambda draws: draws.assign(**{name: draws[name].mask(draws.index == 7, value)})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (spoilt("beta[1]", 0.99), "1 of 4,000 draws, first draw 7 .*persistence must be below 1"),
        (spoilt("nu", 1.5), "nu must be above 2"),
        (spoilt("omega", np.nan), "no finite value of omega"),
        (lambda x: x.rename(columns={"omega": "omgea"}), "lacks omega.*'omgea'"),
        (lambda x: x.assign(**{"alpha[2]": 0.01}), r"Unknown parameter 'alpha\[2\]'"),
        (lambda x: x.astype({"nu": str}), "nu must have a number"),
        (lambda x: x.iloc[:1], "use model.fix"),
        (lambda x: x.assign(chain=x.index > 10), "chains have 11, 3989 draws"),
        (lambda x: x.to_numpy(), "must be ArviZ's data"),
        (lambda x: dict(x.items()) | {"mu": np.zeros((1, 4000, 3))}, "select it first"),
        (lambda x: dict(x.items()) | {"mu": 0.1}, "Each needs the same"),
    ],
)
def test_bad_draws_are_named(posterior, sp500, change, message):
    with pytest.raises(bv.SpecError, match=message):
        posterior.model.from_draws(sp500, change(posterior.draws))


def test_draws_of_a_larger_model_are_not_used_in_silence(posterior, sp500):
    with pytest.warns(bv.DataWarning, match="has nu, which garch.* does not use"):
        bv.Model().from_draws(sp500, posterior.draws.assign(persistence=0.9))


def test_a_later_models_names_are_suspect_only_together(posterior, sp500):
    own = posterior.draws.assign(level=0.1, tau=1.0, theta=0.5)
    assert posterior.model.from_draws(sp500, own).params.equals(posterior.params)
    with pytest.warns(bv.DataWarning, match="has level, theta, w2, which"):
        posterior.model.from_draws(sp500, own.assign(w2=3.0))
