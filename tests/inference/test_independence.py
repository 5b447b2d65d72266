"""Independence Metropolis: that it is exact, and that it gives way when it may not be."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from threadpoolctl import threadpool_info, threadpool_limits

import bayesvol as bv
from bayesvol._inference import independence, mcmc
from bayesvol._inference.adaptation import Adaptation
from bayesvol._inference.proposal import Parts, Proposal
from bayesvol._inference.relabel import mirror_images
from bayesvol._kernel.log_density import LogDensity

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
SHARES = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


@pytest.fixture(scope="module")
def quick(sp500):
    return MODEL.sample(sp500, seed=1, sampler="auto")


def least_ess(fit):
    return fit.summary()[["ess_bulk", "ess_tail"]].min(axis=1).to_numpy()


def test_it_agrees_with_nuts_out_to_the_tails(quick, posterior):
    assert quick.converged
    assert quick.summary()["ess_bulk"].min() > 2000
    variance = 1 / least_ess(quick) + 1 / least_ess(posterior)
    for share in SHARES:
        below = (quick.draws < posterior.draws.quantile(share)).mean().to_numpy()
        np.testing.assert_array_less(
            abs(below - share), 4.5 * (share * (1 - share) * variance) ** 0.5
        )


@pytest.mark.parametrize("is_poor", [False, True])
def test_a_conjugate_posterior_whatever_the_proposal_and_the_batches(is_poor, sp500, monkeypatch):
    if is_poor:
        # Off centre, and never fitted.
        def leave(self):
            parts = self.proposal.parts
            parts = parts._replace(means=parts.means + 1.5)
            self.proposal, self.efficiency = self.proposal._replace(parts=parts), 0.5

        monkeypatch.setattr(Adaptation, "run", leave)
        monkeypatch.setattr(independence, "LARGEST_BATCH", 100)
    y, prior = sp500[:12], bv.Prior("InverseGamma", alpha=2, beta=3)
    model = bv.Model.from_spec("zero-arch(0)", priors={"omega": prior})
    fit = model.sample(y, 2500, seed=1, sampler="independence", retry=False)
    assert (fit._estimate.proposal_checks["acceptance"] < 0.7) == is_poor
    exact = stats.invgamma(2 + len(y) / 2, scale=3 + (y**2).sum() / 2)
    below = (fit.draws.to_numpy() < exact.ppf(SHARES)).mean(axis=0)
    errors = np.sqrt(SHARES * (1 - SHARES) / least_ess(fit))
    np.testing.assert_array_less(abs(below - SHARES), 4.5 * errors)


def test_a_proposal_is_a_density_and_its_draws_follow_it():
    rng = np.random.default_rng(1)
    first = np.log(rng.gamma(0.8, size=3000))
    points = np.array([first, first**2 + 10 * np.exp(first / 3) * rng.normal(size=3000)])
    proposal = Proposal.fitted(points, np.full(3000, 1 / 3000), 2)
    drawn, log_density = proposal.draw(rng, 100_000)
    # Both are in single precision.
    assert np.quantile(abs(log_density - proposal.log_density(drawn)), 0.999) < 1e-4

    axes = [np.linspace(-3, 1, 301), np.linspace(-20, 5, 301)]
    grid = np.array(np.meshgrid(*axes, indexing="ij")).reshape(2, -1)
    heights = np.exp(proposal.log_density(grid)).reshape(301, 301)
    mass = integrate.simpson(integrate.simpson(heights, x=axes[1]), x=axes[0])
    inside = np.all([(x > a[0]) & (x < a[-1]) for x, a in zip(drawn, axes, strict=True)], axis=0)
    assert inside.mean() == pytest.approx(mass, abs=4.5 * 0.5 / 100_000**0.5)


def test_a_proposal_carries_a_funnel_on_beyond_the_draws_that_it_has_seen():
    rng = np.random.default_rng(1)
    neck = rng.normal(size=20_000)
    points = np.array([neck, np.exp(neck) * rng.normal(size=20_000)])
    seen = points[:, neck < 1.5][:, :3000]
    proposal = Proposal.fitted(seen, np.full(3000, 1 / 3000), 1)
    exact = stats.norm.logpdf(neck) + stats.norm.logpdf(points[1], scale=np.exp(neck))
    assert np.quantile(exact - proposal.log_density(points), 0.99) < np.log(30)


@pytest.fixture
def a_tail_is_missed(monkeypatch):
    """The proposal is right but for the last coordinate, which is normal and far too narrow."""

    def narrow(self):
        run(self)
        parts = Parts(*(x[:1] for x in self.proposal.parts))
        parts.roots[0, -1] *= 0.2
        parts = parts._replace(shares=np.ones(1), tails=np.array([100.0]))
        self.proposal, self.learn = self.proposal._replace(parts=parts), lambda batch: None

    run = Adaptation.run
    monkeypatch.setattr(Adaptation, "run", narrow)


@pytest.mark.usefixtures("a_tail_is_missed")
def test_auto_hands_over_when_the_proposal_misses_a_tail(posterior, sp500):
    fit = MODEL.sample(sp500, seed=1, sampler="auto")
    assert fit.draws.equals(posterior.draws)
    assert "by NUTS" in fit.summary().facts["Method"]
    assert fit.summary().notes[0].startswith(mcmc.HANDED_OVER)
    assert "Pareto k" in fit.summary().notes[0]
    assert "auto" not in fit.summary().notes[0]


@pytest.mark.usefixtures("a_tail_is_missed")
def test_independence_alone_warns_then(sp500):
    with pytest.warns(bv.ConvergenceWarning, match="may miss part.*sampler=.auto."):
        fit = MODEL.sample(sp500, seed=1, sampler="independence")
    assert fit.summary().facts["Checks"].startswith("FAILED")


@pytest.mark.parametrize(
    ("checks", "named"),
    [
        ({"pareto_k": 0.71, "largest_ratio": 2}, "Pareto k is 0.71"),
        ({"pareto_k": 0.51, "largest_ratio": 20}, "Pareto k is 0.51"),
        ({"acceptance": 0.1}, "10.0%"),
    ],
)
def test_its_own_checks_hand_over_even_a_short_run(quick, checks, named):
    estimate = quick._estimate
    short = replace(estimate, draws=estimate.draws[:, :50], problems=("Too few draws.",))
    assert independence._reason(short) == ""
    failed = replace(short, proposal_checks=short.proposal_checks | checks)
    assert named in independence._reason(failed)


def test_a_posterior_with_a_spike_fails_its_checks_and_nothing_else(sp500):
    y = sp500[:300] * (np.random.default_rng(0).random(300) > 0.6)
    with pytest.warns(bv.DataWarning, match="zero"), pytest.warns(bv.ConvergenceWarning):
        fit = bv.Model.from_spec("garch-ged").sample(y, seed=1, sampler="independence", retry=False)
    assert np.isfinite(fit.draws).all(axis=None)


def test_a_proposal_that_is_never_admissible_fails_its_checks(sp500, monkeypatch):
    def astray(self):
        self.proposal = self.proposal._replace(centre=self.proposal.centre + 1e6)

    monkeypatch.setattr(Adaptation, "run", astray)
    with pytest.warns(bv.ConvergenceWarning, match="Pareto k is inf"):
        fit = MODEL.sample(sp500[:300], 100, seed=1, sampler="independence")
    assert np.isfinite(fit.draws).all(axis=None)


def test_several_modes_go_to_nuts(sp500, monkeypatch):
    whiten = mcmc.whiten_at_mode
    monkeypatch.setattr(mcmc, "whiten_at_mode", lambda density: whiten(density).repeat(2, 0))
    summary = MODEL.sample(sp500[:300], seed=1, sampler="auto").summary()
    assert "by NUTS" in summary.facts["Method"]
    assert "several modes" in summary.notes[0]


def test_the_summary_and_a_saved_fit_say_which_ran(quick, tmp_path):
    facts = quick.summary().facts
    assert "independence Metropolis" in facts["Method"]
    assert "Pareto k" in facts["Checks"]
    assert "divergences" not in facts["Checks"]
    quick.save(tmp_path / "fit.nc")
    assert bv.load(tmp_path / "fit.nc").summary().facts == facts
    kept = quick.to_idata(paths=False)["sample_stats"]
    assert set(kept) == {"lp", "acceptance_rate", "log_prior"}
    assert not quick.prior_sensitivity()["prior_driven"].any()


def test_the_seed_decides_the_draws_on_any_number_of_cores(quick, sp500):
    assert MODEL.sample(sp500, seed=1, sampler="independence", cores=1).draws.equals(quick.draws)
    assert not MODEL.sample(sp500, seed=2, sampler="auto").draws.equals(quick.draws)


def test_nor_do_the_threads_of_blas_matter_and_their_number_is_put_back(sp500):
    draws = []
    for threads in 1, 2:
        with threadpool_limits(threads, "blas"):
            draws.append(MODEL.sample(sp500[:100], seed=1, sampler="auto").draws)
            after = {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}
        assert after == {threads}
    assert draws[0].equals(draws[1])


def test_an_update_that_must_sample_again_is_as_quick(sp500):
    fit = MODEL.sample(sp500[:300], seed=1, sampler="auto").update(sp500[300:])
    assert "sampled again" in fit.summary().notes[-1]
    assert "independence" in fit.summary().facts["Method"]


def test_many_series_a_search_and_two_stages_take_the_choice(sp500):
    frame = pd.DataFrame({"a": sp500, "b": bv.load_example("nasdaq")[sp500.index]})[-600:]
    table = bv.fit_many(MODEL, frame, sampler="auto", seed=1).summary()
    assert table[["sampler", "converged"]].to_numpy().tolist() == [["independence", True]] * 2
    found = bv.search(frame["a"], variances="garch", innovations="t", sampler="auto", seed=1)
    staged = bv.CCC("garch-t", two_stage=True).sample(frame, 250, sampler="auto", seed=1)
    for fit in (*found.fits.values(), staged):
        assert "independence" in fit.summary().facts["Method"]


@pytest.mark.parametrize(
    "call",
    [
        lambda y, **x: MODEL.sample(y, **x),
        lambda y, **x: bv.fit_many(MODEL, y.to_frame(), **x),
        lambda y, **x: bv.search(y, **x),
        lambda y, **x: bv.backtest(MODEL, y, **x),
        lambda y, **x: bv.compare([MODEL.mle(y)], **x),
    ],
)
def test_an_unknown_sampler_is_refused(call, sp500):
    with pytest.raises(bv.SpecError, match="independence"):
        call(sp500, sampler="metropolis")


@pytest.mark.parametrize(
    ("regimes", "images"), [(["garch"] * 2, 1), (["arch(0)"] * 3, 5), (["garch", "arch(0)"], 0)]
)
def test_mirror_images_have_the_same_posterior(regimes, images, sp500):
    density = LogDensity(*bv.MarkovSwitching(regimes)._prepare(sp500[:100]), "mcmc")
    mirrors = mirror_images(density.engine.spec, density.coordinates.free)
    points = np.random.default_rng(1).normal(size=(5, density.size))
    assert len({x.tobytes() for x in mirrors}) == images
    for mirror in mirrors:
        np.testing.assert_allclose(density(points @ mirror.T)[0], density(points)[0], rtol=1e-9)
