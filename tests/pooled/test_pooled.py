"""A pooled panel, against its definition in SciPy and the population that it was simulated from.

One panel is sampled and shared, since its PyMC model takes seconds to compile.
"""

import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import expit, logit

import bayesvol as bv
from bayesvol._inference.pooling import default_spans
from bayesvol._pymc.hierarchy import Hierarchy
from bayesvol._pymc.likelihood_op import KernelCall
from tests.pooled.panels import CENTRE, SPREAD, simulated_panel

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
NAMES = ["mu", "alpha[1]", "beta[1]", "nu"]

# The shared chains are too short to pass the checks.
pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")


@pytest.fixture(scope="session")
def panel():
    series, truth = simulated_panel([40, 100, 400, 600, 800, 900, 1000, 1200], seed=3)
    found, compile_model = SimpleNamespace(series=series, truth=truth), Hierarchy._compile

    def noting(hierarchy):
        found.hierarchy, found.compiled = hierarchy, compile_model(hierarchy)
        return found.compiled

    frame = pd.DataFrame(series).assign(halted=0.0)
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(Hierarchy, "_compile", noting)
        found.fit = bv.Pooled(MODEL).sample(frame, 150, chains=2, tune=150, seed=1)
    found.warned = [x for x in caught if x.category.__module__.startswith("bayesvol")]
    return found


def coordinates(params, scale):
    mu, _, alpha, beta, nu = np.asarray(params).T
    return np.stack([mu / scale, logit(alpha), logit(beta / (1 - alpha)), np.log(nu - 2)], axis=-1)


def plain_log_likelihood(y, mu, omega, alpha, beta, nu):
    e = y.to_numpy() - mu
    h = [omega + (alpha + beta) * np.mean(e**2)]
    for shock in e[:-1]:
        h.append(omega + alpha * shock**2 + beta * h[-1])
    return stats.t.logpdf(e, nu, scale=np.sqrt(np.array(h) * (1 - 2 / nu))).sum()


def test_the_sampled_density_is_that_of_the_definition(panel):
    """The change of variables is differenced numerically, so it cannot hide a wrong Jacobian."""
    members, rng = panel.hierarchy.members, np.random.default_rng(0)
    middle, width = default_spans(panel.hierarchy.assets[0][0], NAMES)
    assert expit(middle[1] + width[1]) == pytest.approx(stats.beta(1, 3).ppf(0.84), rel=0.02)

    def correlation(logits):
        r = 2 * expit(logits) - 1
        root = np.zeros((4, 4))
        root[np.tril_indices(4, -1)] = r
        for i in range(4):
            left = np.sqrt(np.cumprod([1, *(1 - root[i, :i] ** 2)]))
            root[i, : i + 1] = np.append(root[i, :i], 1) * left
        return root @ root.T

    def log_jacobian(function, x):
        steps = 1e-5 * np.eye(len(x))
        return np.linalg.slogdet([(function(x + d) - function(x - d)) / 2e-5 for d in steps])[1]

    def by_definition(point):
        centre, log_spread, logits, scores = np.split(point, [4, 8, 14])
        spread, matrix = np.exp(log_spread), correlation(logits)
        total = stats.norm.logpdf(centre, middle, width).sum() + log_spread.sum()
        total += stats.halfnorm.logpdf(spread, scale=width / 2).sum()
        # LKJ(2) is the determinant itself.
        total += np.linalg.slogdet(matrix)[1]
        total += log_jacobian(lambda x: correlation(x)[np.tril_indices(4, -1)], logits)
        row = np.concatenate([centre, spread, 2 * expit(logits) - 1])[None]
        population = stats.multivariate_normal(centre, matrix * np.outer(spread, spread))
        for k, (y, score) in enumerate(
            zip(panel.series.values(), scores.reshape(-1, 5), strict=True)
        ):

            def stated(score, k=k, y=y):
                params = members.at(k, row, score[None])[0][0]
                _, omega, alpha, beta, _ = params
                blend = np.sqrt((1 - alpha - beta) ** 2 + (0.15 * alpha) ** 2 + 1e-6)
                level = np.log(omega / y.var(ddof=0) / blend)
                return np.append(coordinates(params, y.std(ddof=0)), level)

            x = stated(score)
            total += population.logpdf(x[:4]) + stats.norm.logpdf(x[4], np.log(0.4), 1.5)
            total += log_jacobian(stated, score)
            total += plain_log_likelihood(y, *members.at(k, row, score[None])[0][0])
        return total

    start = np.concatenate([CENTRE, np.log(SPREAD), np.zeros(6 + 5 * len(panel.series))])
    first, second = start + rng.normal(size=(2, len(start))) * np.r_[0.01, [0.5] * (len(start) - 1)]
    sampled = panel.compiled.logp_func
    gap = sampled(first)[0] - sampled(second)[0]
    assert gap == pytest.approx(by_definition(first) - by_definition(second), abs=1e-5)
    slopes = [
        (sampled(first + d)[0] - sampled(first - d)[0]) / 2e-6 for d in 1e-6 * np.eye(len(start))
    ]
    np.testing.assert_allclose(sampled(first)[1], slopes, rtol=1e-4, atol=1e-4)


def test_the_assets_are_compiled_as_one_operation(panel):
    nodes = panel.compiled.logp_func.maker.fgraph.apply_nodes
    assert len(panel.hierarchy.model.observed_RVs) == len(panel.series)
    assert not any(isinstance(node.op, KernelCall) for node in nodes)


def test_the_population_and_the_assets_are_recovered(panel):
    posterior = panel.fit.idata["posterior"]
    for name, truth in ("population_centre", CENTRE), ("population_spread", SPREAD):
        draws = posterior[name].to_numpy().reshape(-1, 4)
        assert (abs(draws.mean(axis=0) - truth) < 3.5 * draws.std(axis=0)).all()
    # The default priors have standard deviations of 0.5, 1.4, 1.4 and 1.
    assert (posterior["population_centre"].std(["chain", "draw"]) < [0.05, 0.5, 0.7, 0.5]).all()
    for name, fit in panel.fit.items():
        errors = (fit.params - panel.truth.loc[name]) / fit.draws.std()
        assert (errors[NAMES].abs() < 4).all()


def test_the_table_is_in_terms_of_the_parameters(panel):
    centre = panel.fit.idata["posterior"]["population_centre"].to_numpy().reshape(-1, 4)
    alpha = expit(centre[:, 1])
    draws = np.c_[centre[:, 0], alpha, (1 - alpha) * expit(centre[:, 2]), 2 + np.exp(centre[:, 3])]
    table = panel.fit.population(0.8)
    assert list(table.index) == NAMES
    expected = np.quantile(draws, [0.5, 0.1, 0.9], axis=0).T
    np.testing.assert_allclose(table[["typical", "lower", "upper"]], expected, rtol=1e-6)
    assert ((table["new_lower"] < table["lower"]) & (table["upper"] < table["new_upper"])).all()
    assert "taken to be independent" in " ".join(repr(table).split())


def test_what_went_wrong_is_said_once(panel):
    assert [x.category for x in panel.warned] == [bv.DataWarning, bv.ConvergenceWarning]
    assert list(panel.fit.failures) == ["halted"]
    assert not panel.fit.converged
    assert not panel.fit.summary()["converged"].any()
    with pytest.warns(bv.ConvergenceWarning, match="panel did not pass"):
        panel.fit.as_prior()


@pytest.mark.parametrize("name", ["S0", "S7"])
def test_a_refit_gives_the_pooled_posterior_again(panel, name):
    fit, y = panel.fit[name], panel.series[name]
    pd.testing.assert_series_equal(fit.returns, y, check_names=False, check_freq=False)
    pooled = coordinates(fit.draws, y.std())
    again = coordinates(fit.model.sample(y, 500, chains=2, seed=1).draws, y.std())
    assert (abs(np.median(again, axis=0) - np.median(pooled, axis=0)) < 0.6 * pooled.std(0)).all()
    np.testing.assert_allclose(stats.iqr(again, axis=0), stats.iqr(pooled, axis=0), rtol=0.45)


def test_an_asset_is_left_out_by_the_inverse_of_its_integrated_likelihood(panel):
    """Against plain Monte Carlo over each population, which a series of 40 returns allows."""
    hierarchy, found, rng = panel.hierarchy, panel.fit._found, np.random.default_rng(0)
    (engine, sample), count = hierarchy.assets[0], 400
    x = found.centres[:, None] + rng.normal(size=(len(found.rows), count, 4)) @ found.roots.mT
    scale, alpha = sample.values.std(), expit(x[..., 1])
    beta = (1 - alpha) * expit(x[..., 2])
    omega = np.sqrt((1 - alpha - beta) ** 2 + (0.15 * alpha) ** 2 + 1e-6) * scale**2
    omega *= rng.lognormal(np.log(0.4), 1.5, omega.shape)
    params = np.stack([x[..., 0] * scale, omega, alpha, beta, 2 + np.exp(x[..., 3])], axis=-1)
    terms = engine.log_likelihood(params.reshape(-1, 5), sample)[0].reshape(-1, count)
    expected = -np.log(np.exp(terms - terms.max()).mean(axis=1))
    scores = rng.normal(size=(60, len(found.rows), 5))
    inverses = np.mean(
        [1 / hierarchy._leaving_out(0, found, z, rng).values for z in scores], axis=0
    )
    line = stats.linregress(expected, -np.log(inverses))
    assert line.slope == pytest.approx(1, abs=0.35)
    assert line.rvalue > 0.7


def test_an_update_that_samples_again_keeps_the_population(panel):
    fit = panel.fit["S0"]
    later = simulated_panel([600], seed=9)[0]["S0"].to_numpy()
    updated = fit.update(later * 3 * fit.returns.std() / later.std(), seed=1)
    assert "sampled again" in " ".join(updated.summary().notes)
    assert updated.model == fit.model
    assert updated._estimate.engine.spec.population == fit.model._spec.population


def test_a_panel_is_saved_whole(panel, tmp_path):
    panel.fit.save(tmp_path / "panel.nc")
    for again in bv.load(tmp_path / "panel.nc"), pickle.loads(pickle.dumps(panel.fit)):
        assert repr(again.population()) == repr(panel.fit.population())
        assert again.as_prior() == panel.fit.as_prior()
        assert again["S1"].model == panel.fit["S1"].model != panel.fit["S2"].model
        pd.testing.assert_frame_equal(again.summary(), panel.fit.summary())


def test_the_plot_shows_each_asset_alone_and_pooled(panel, monkeypatch):
    alone = MODEL.sample(panel.series["S0"], 200, chains=2, seed=1)
    monkeypatch.setitem(vars(panel.fit), "_separate", {"S0": alone})
    (axes,) = panel.fit.plot.shrinkage("alpha[1]", ax=Figure().subplots())
    assert [x.get_text() for x in axes.get_yticklabels()] == list(panel.series)
    _, separate, pooled = (line.get_xdata() for line in axes.lines)
    np.testing.assert_allclose(pooled, [x.draws["alpha[1]"].median() for x in panel.fit.values()])
    assert separate[0] == pytest.approx(alone.draws["alpha[1]"].median())
    with pytest.raises(bv.SpecError, match="Unknown pooled parameter 'omega'"):
        panel.fit.plot.shrinkage("omega")


def test_a_prior_warns_of_returns_that_it_does_not_suit(panel):
    prior, y = panel.fit.as_prior(), panel.series["S3"]
    with pytest.warns(bv.DataWarning, match="count twice"):
        prior.map(y.rename("S3"))
    with pytest.warns(bv.DataWarning, match="7 days apart"):
        prior.map(y.resample("W").sum())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.StochasticVolatility(), "StochasticVolatility cannot be pooled"),
        (lambda: bv.DCC(), "DCC cannot be pooled"),
        (lambda: bv.GARCH(), "must be a model"),
        (lambda: bv.Model(priors="flat"), "cannot take priors='flat'"),
        (lambda: bv.Model(fixed={"mu": 0, "alpha": 0.1, "beta": 0.8}), "nothing to pool"),
    ],
)
def test_models_that_cannot_be_pooled(make, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.Pooled(make())


def test_the_level_and_what_the_user_has_set_are_not_pooled():
    assert repr(bv.Pooled("egarch-t")).endswith("of mu, alpha[1], gamma[1], beta[1], nu>")
    own = bv.Model(priors={"mu": bv.Prior("Normal")}, fixed={"alpha": 0.1})
    assert repr(bv.Pooled(own)).endswith("of beta[1]>")


def test_too_few_series():
    series = simulated_panel([100, 100, 5], seed=1)[0]
    with pytest.raises(bv.DataError, match=r"at least 3 series.*has 2\. 'S2' cannot be: .* 5 "):
        bv.Pooled(MODEL).sample(series)
