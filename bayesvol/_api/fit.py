"""A fitted model."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, Unpack

import numpy as np
import pandas as pd

from bayesvol import _compat
from bayesvol._api.definition import ModelDefinition
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._diagnostics.sensitivity import prior_sensitivity
from bayesvol._errors import ConvergenceWarning, SpecError, warn
from bayesvol._habits import spellings
from bayesvol._implied import memory
from bayesvol._implied.lag_weights import lag_weights
from bayesvol._implied.long_run import implied
from bayesvol._implied.news_impact import news_impact
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import Uncertainty, curvature_of
from bayesvol._inference.refinement import regridded
from bayesvol._predictive.bands import path_table, quantile_band, volatility_table
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._predictive.past_risk import PastRisk
from bayesvol._predictive.residual_shocks import ShockSource, tail_table
from bayesvol._statistics.wald import wald_intervals, z_tests
from bayesvol._update.updating import update
from bayesvol._views.fitted import Fitted
from bayesvol._views.summary import Summary, summary

if TYPE_CHECKING:
    import arviz as az  # noqa: TID251
    import xarray as xr

    from bayesvol._diagnostics.diagnosis import Diagnostics
    from bayesvol._forecast.forecast import Forecast
    from bayesvol._views.plots.accessors import Plots


ModelType = TypeVar("ModelType", bound=ModelDefinition, covariant=True)


class Fit(Fitted, Generic[ModelType]):
    """A fitted model, as ``sample``, ``map``, ``mle``, ``fix`` and ``from_draws`` return it.

    A fit never changes, and its results are in the units of the returns that were fitted.

    Many methods give a posterior mean and median, with the ``lower`` and ``upper`` ends of a
    credible interval whose probability is ``prob``. A point fit (from ``map``, ``mle`` or ``fix``)
    is treated as a posterior of one draw. It has the same methods, and those four columns are
    equal.

    Examples
    --------
    >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
    >>> fit
    <Fit of garch(1,1)-normal by mle, 1,006 returns>
    """

    _spellings = spellings.FIT

    def __init__(self, model: ModelType, estimate: Estimate) -> None:
        super().__init__(estimate)
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._estimate)

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", NOT CONVERGED"
        what = f"{type(self).__name__} of {self._model.name} by {self.method}"
        return f"<{what}, {self.nobs:,} returns{verdict}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def model(self) -> ModelType:
        """The model that was fitted."""
        return self._model

    @property
    def method(self) -> str:
        """The method used (``"mcmc"``, ``"laplace"``, ``"map"``, ``"mle"`` or ``"fixed"``)."""
        return self._estimate.method

    @property
    def returns(self) -> pd.Series | pd.DataFrame:
        """The returns that were fitted."""
        return self._estimate.sample.returns.copy()

    @property
    def nobs(self) -> int:
        """The number of returns in the likelihood."""
        return len(self._estimate.scored_index)

    @property
    def seed(self) -> int | None:
        """The seed that reproduces the draws."""
        return self._estimate.seed

    @property
    def converged(self) -> bool:
        """Whether the sampler or the optimiser passed its checks, and the volatility is usable."""
        return not self._estimate.problems

    @property
    def params(self) -> pd.Series:
        """The posterior mean or the point estimate of each parameter."""
        draws = self._estimate.params
        # Averaging would put rounding error on a fixed value.
        return pd.Series(
            draws[0] + (draws - draws[0]).mean(axis=0), index=self._estimate.engine.names
        )

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of all chains, a column for each parameter."""
        return pd.DataFrame(self._estimate.params, columns=self._estimate.engine.names, copy=True)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the optimum, or its posterior mean. A realized measure is in it."""
        return self._estimate.mean_log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's information criterion, for a point fit. Lower is better."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion, for a point fit. Lower is better."""
        return self._criterion("bic")

    def summary(self, prob: float = 0.9, *, errors: str = "hessian") -> Summary:
        """The estimates as a DataFrame, which prints with implied quantities and notes.

        ``prob`` is the coverage of the intervals. ``errors`` is the kind of standard error for a
        ``map`` or ``mle`` fit, as in ``std_errors``.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.summary().loc["alpha[1]", ["estimate", "std_error"]].round(2).to_dict()
        {'estimate': 0.2, 'std_error': 0.03}
        """
        return summary(self._estimate, prob, errors)

    def std_errors(self, kind: str = "hessian") -> pd.Series:
        """The standard errors of a ``map`` or ``mle`` fit.

        ``kind`` is ``"hessian"``, ``"opg"`` (outer product of scores), ``"robust"`` (the sandwich
        around the Hessian) or ``"robust-expected"`` (around the expected information, as EViews).
        A parameter that is fixed or on a boundary gets NaN.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.std_errors().round(2).to_dict()
        {'mu': 0.02, 'omega': 0.01, 'alpha[1]': 0.03, 'beta[1]': 0.03}
        >>> fit.std_errors("robust").round(2).to_dict()
        {'mu': 0.02, 'omega': 0.02, 'alpha[1]': 0.05, 'beta[1]': 0.05}
        """
        return pd.Series(
            np.sqrt(self._curvature.covariance(kind).diagonal()), index=self._estimate.engine.names
        )

    def p_values(self, kind: str = "hessian") -> pd.Series:
        """Two-sided p-values of z tests that each parameter is 0, for a ``map`` or ``mle`` fit.

        ``kind`` is the kind of standard error, as in ``std_errors``.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.p_values().round(3).to_dict()
        {'mu': 0.001, 'omega': 0.0, 'alpha[1]': 0.0, 'beta[1]': 0.0}
        """
        return pd.Series(z_tests(self.params, self.std_errors(kind))["p_value"], self.params.index)

    def intervals(self, prob: float = 0.9, *, errors: str = "hessian") -> pd.DataFrame:
        """The ``lower`` and ``upper`` end of an interval for each parameter, of coverage ``prob``.

        A posterior gives equal-tailed credible intervals. A ``map`` or ``mle`` fit gives Wald
        confidence intervals, from standard errors of the kind ``errors`` (see ``std_errors``).

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.intervals(0.95).round(2)
                  lower  upper
        mu         0.03   0.11
        omega      0.02   0.06
        alpha[1]   0.13   0.26
        beta[1]    0.69   0.82
        """
        estimate = self._estimate
        if limits.check_probability("prob", prob) <= 0.1:
            raise SpecError(f"prob is the coverage, and not alpha. Did you mean {1 - prob:g}?")
        if estimate.is_point:
            ends = wald_intervals(self.params, self.std_errors(errors), prob)
        else:
            ends = dict(
                zip(("lower", "upper"), quantile_band(estimate.params, prob).T[1:], strict=True)
            )
        return pd.DataFrame(ends, index=estimate.engine.names)

    def covariance_of_estimates(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance matrix of the estimates. ``kind`` is as in ``std_errors``."""
        names = self._estimate.engine.names
        return pd.DataFrame(self._curvature.covariance(kind), index=names, columns=names)

    def laplace(self, draws: int = 1000, *, seed: int | None = None) -> Self:
        """Draw from the normal (Laplace) approximation around a ``map`` or ``mle`` estimate.

        The result is a new fit with ``draws`` draws. It is a fast substitute for MCMC.
        """
        draws = limits.check_count("draws", draws, 2, limits.MAX_DRAWS)
        return self._followed_by(regridded(self._curvature.laplace(draws, limits.check_seed(seed))))

    def implied(self, prob: float = 0.9) -> pd.DataFrame:
        """Persistence, half-life, long-run moments and the probabilities of stationarity.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.implied().loc[["persistence", "unconditional_variance"]].round(2)
                                estimate
        persistence                 0.95
        unconditional_variance      0.84
        """
        return implied(self._estimate, prob)

    def news_impact(self, shocks: Any = None, prob: float = 0.9) -> pd.DataFrame:
        """The news impact curve: the next conditional variance after each residual in ``shocks``.

        The current variance is held at its median over the sample. ``shocks`` is in the units of
        the returns, and by default is a grid of up to five median volatilities on each side of 0.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.news_impact([-2, 0, 2])["mean"].round(1).to_dict()
        {-2.0: 1.2, 0.0: 0.4, 2.0: 1.2}
        """
        return news_impact(self._estimate, shocks, prob)

    def arch_weights(
        self, lags: int = 50, prob: float = 0.9, *, after: str | None = None
    ) -> pd.DataFrame:
        """The weight of each past squared residual in the variance: its ARCH(infinity) form.

        A recursion in another power, as in TARCH and APARCH, weights that power of ``abs(e)``.
        An asymmetric model has one weight after a ``"loss"`` and another after a ``"gain"``.
        ``after`` chooses one, and the default is their average under the innovation distribution.
        A posterior uses up to 1,000 evenly spaced draws.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.arch_weights(3)["mean"].round(2).to_dict()
        {1: 0.2, 2: 0.15, 3: 0.11}
        """
        return memory.arch_weights(self._estimate, lags, prob, after)

    def implied_acf(self, lags: int = 50, prob: float = 0.9) -> pd.DataFrame:
        """The autocorrelations of the squared residuals that the parameters imply.

        They exist only with a finite fourth moment. Of up to 1,000 evenly spaced draws, any that
        lack one are left out, with a warning.
        """
        return memory.implied_acf(self._estimate, lags, prob)

    def lag_weights(self, prob: float = 0.9) -> pd.DataFrame:
        """For ``MIDAS``, the weight of each past period in the long-run variance, latest first."""
        return lag_weights(self._estimate, prob)

    def prior_sensitivity(self) -> pd.DataFrame:
        """Measure how much each parameter's posterior depends on the prior, by power scaling.

        The prior and the likelihood are each raised to a power close to 1, and the table shows how
        far the posterior moves. The fit must come from ``sample``.
        """
        return prior_sensitivity(self._estimate)

    @cached_property
    def idata(self) -> "az.InferenceData | xr.DataTree":
        """The fit for ArviZ, with the volatility and the log-likelihood of every draw and date."""
        return self.to_idata()

    def to_idata(
        self,
        *,
        thin: int = 1,
        paths: bool = True,
        predictive: bool = False,
        seed: int | None = None,
    ) -> "az.InferenceData | xr.DataTree":
        """Convert the fit for ArviZ as ``idata`` does, with a choice of what to include.

        Parameters
        ----------
        thin
            Keep every ``thin``-th draw.
        paths
            If False, leave out the series by date (such as the volatility), the log-likelihood and
            the free variables of ``to_pymc``.
        predictive, seed
            Add ``posterior_predictive``: each return drawn again, given the real ones before it.
            By default ``seed`` is the fit's own.
        """
        from bayesvol._pymc.inference_data import datasets

        seed = limits.check_seed(self.seed if seed is None else seed) if predictive else None
        groups = datasets(self._estimate, thin=thin, paths=paths, predictive_seed=seed)
        return _compat.inference_data(groups)

    def volatility(self, prob: float = 0.9, *, annualize: bool | float = False) -> pd.DataFrame:
        """The conditional standard deviation by date: mean, median, lower and upper.

        ``annualize=True`` infers the number of periods in a year from the dates. You can also give
        that number, such as 252.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.volatility(annualize=252)["mean"].tail(2).round().tolist()
        [37.0, 33.0]
        """
        return volatility_table(self._estimate, prob, annualize)

    def path(self, name: str, prob: float = 0.9) -> pd.DataFrame:
        """Another series that the model computes, by date: mean, median, lower and upper.

        ``name`` is, for example, ``"mean"``, or ``"long_run_variance"`` for ``ComponentGARCH`` and
        ``MIDAS``.
        """
        return path_table(self._estimate, name, prob)

    def residuals(self, *, standardized: bool = False) -> pd.Series | pd.DataFrame:
        """The returns minus their conditional mean, averaged over the posterior draws.

        With ``standardized=True``, each residual is divided by its conditional standard deviation.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.residuals(standardized=True).tail(2).round(2).tolist()
        [-0.08, 0.38]
        """
        return self._estimate.sample.returns * 0 + mean_residuals(self._estimate, standardized)

    def value_at_risk(
        self,
        level: float = 0.01,
        *,
        position: str = "long",
        weights: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        draws: int | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Each date's value at risk, given the returns before it. A loss is positive.

        This is in sample, because the parameters were estimated from all the returns. For an
        out-of-sample test, use ``bayesvol.backtest``.

        Parameters
        ----------
        level
            The probability that the loss exceeds the value at risk.
        position
            ``"long"``, which loses on a fall, or ``"short"``, which loses on a rise.
        weights
            For a fit of several assets, a portfolio's weights by asset name. By default each asset
            has a column.
        shocks, tail_share
            Where the distribution of the shocks comes from, as in ``forecast``.
        draws
            Use only this many evenly spaced posterior draws, which is faster. The default is all.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.value_at_risk(0.01).tail(2).round(1).tolist()
        [5.4, 4.7]
        """
        past = PastRisk(self._estimate, position, weights, ShockSource(shocks, tail_share), draws)
        return past.figure("value_at_risk", level)

    def expected_shortfall(
        self,
        level: float = 0.025,
        *,
        position: str = "long",
        weights: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        draws: int | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Each date's mean loss beyond its ``value_at_risk``, which explains the arguments.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.expected_shortfall(0.025).tail(2).round(1).tolist()
        [5.4, 4.7]
        """
        past = PastRisk(self._estimate, position, weights, ShockSource(shocks, tail_share), draws)
        return past.figure("expected_shortfall", level)

    def pareto_tails(
        self, prob: float = 0.9, *, tail_share: float = limits.TAIL_SHARE
    ) -> pd.DataFrame:
        """The generalised Pareto distributions that ``shocks="pareto"`` fits to the two tails.

        The table gives each tail's threshold, shape xi and scale b. ``tail_share`` is the share of
        the standardised residuals in each tail.
        """
        return tail_table(self._estimate, tail_share, prob)

    @takes_inputs
    def forecast(
        self,
        horizon: int = 10,
        *,
        seed: int | None = None,
        paths: int | None = None,
        origin: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        scenario: Any = None,
        scenario_in: str = "returns",
        calendar: str | None = None,
        dates: Any = None,
        **inputs: Unpack[Inputs],
    ) -> "Forecast":
        """The posterior predictive distribution of the next ``horizon`` returns.

        Parameters
        ----------
        horizon
            The number of periods to forecast.
        seed, paths
            The seed and the number of simulated paths. The paths carry the uncertainty of both the
            parameters and the future shocks.
        origin
            The last date whose return is taken as known, by default the last of the sample. The
            parameters still come from the whole sample. ``bayesvol.backtest`` is out of sample.
        x_mean, x_variance
            The regressors on the dates forecast, if the model has any.
        x_long_run
            Later values of a slow series. Any that are needed and not given are taken to equal the
            last that is known at the origin, and the printed forecast says so.
        shocks, tail_share
            ``"model"`` draws shocks from the innovation distribution, and ``"residuals"`` resamples
            the standardised residuals. ``"pareto"`` resamples them too, but fits a generalised
            Pareto distribution to the share ``tail_share`` of them in each tail.
        scenario, scenario_in
            Returns to impose on the first dates, such as ``[-10]``, after which the model takes
            over. For several assets, give them by name. With ``scenario_in="sd"`` they are
            standardised shocks.
        calendar, dates
            An exchange's calendar by name, or the dates themselves. By default the dates continue
            the pattern of the data, and skip the fixed holidays that it shows.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.forecast(horizon=3, seed=1).expected_volatility.round(2).tolist()
        [1.83, 1.8, 1.77]
        """
        from bayesvol._forecast.request import make_forecast

        return make_forecast(
            self._estimate, horizon, seed=seed, paths=paths, origin=origin, shocks=shocks,
            tail_share=tail_share, scenario=scenario, scenario_in=scenario_in, calendar=calendar,
            dates=dates, **inputs,
        )  # fmt: skip

    @takes_inputs
    def update(
        self, new_returns: Any, *, seed: int | None = None, **inputs: Unpack[Inputs]
    ) -> Self:
        """Return a new fit that also covers ``new_returns``, which follow the fitted returns.

        A point fit keeps its parameters, and its recursion continues over the new returns. A
        posterior is reweighted by Pareto-smoothed importance sampling. Both keep the recursion's
        starting value and the data scale of the original fit. If the weights are unreliable, the
        posterior is sampled afresh from all the returns, with a new starting value and scale. By
        default ``seed`` is the fit's own.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> fit = bv.Model().mle(y.loc[:"2017"])
        >>> later = fit.update(y.loc["2018":])
        >>> fit.nobs, later.nobs
        (755, 1006)
        """
        return self._followed_by(update(self._estimate, new_returns, inputs, seed))

    def diagnose(self, *, lags: int | None = None, seed: int | None = 0) -> "Diagnostics":
        """Test the standardised residuals, and suggest what to try for each test that fails.

        ``lags`` is the number of lags in the tests and correlograms. The default is 12, or a fifth
        of the sample if that is less. ``seed`` is for a posterior's predictive checks.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.diagnose().tests.loc["Joint sign bias", "finding"]
        'asymmetry remains'
        """

        from bayesvol._diagnostics.diagnosis import diagnose

        return diagnose(self._estimate, lags=lags, seed=seed)

    @property
    def plot(self) -> "Plots":
        """The plots of this fit, as in ``fit.plot.volatility()``."""
        from bayesvol._views.plots.accessors import Plots

        return Plots(self)

    def report(
        self, path: str | os.PathLike[str], *, horizon: int = 10, seed: int | None = 0
    ) -> Path:
        """Write one self-contained HTML page about this fit, and return its path.

        ``horizon`` and ``seed`` are those of ``bayesvol.report``.
        """
        from bayesvol._views.report.page import report

        return report(self, path, horizon=horizon, seed=seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one NetCDF file, which ``bayesvol.load`` and ArviZ can open.

        Examples
        --------
        >>> import tempfile
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/fit.nc")
        ...     bv.load(f"{folder}/fit.nc")
        <Fit of garch(1,1)-normal by mle, 1,006 returns>
        """
        from bayesvol._storage.fit_file import save

        save(path, ModelDefinition._classes, self._model, self._estimate)

    def _followed_by(self, estimate: Estimate) -> Self:
        """A fit that is made from this one. It warns only of what is new."""
        if new := [x for x in estimate.problems if x not in self._estimate.problems]:
            warn(f"{self._model.name}: {' '.join(new)}", ConvergenceWarning)
        return type(self)(self._model, estimate)

    @cached_property
    def _curvature(self) -> Uncertainty:
        return curvature_of(self._estimate)

    def _criterion(self, name: str) -> float:
        if not self._estimate.is_point:
            raise SpecError(
                f"{name.upper()} is for point fits. Compare posteriors with bayesvol.compare."
            )
        return self._estimate.information_criteria[name]
