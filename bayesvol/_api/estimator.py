"""The verbs that every model has."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, Unpack

import pandas as pd
from pytensor.tensor import TensorVariable

from bayesvol._api.definition import ModelDefinition
from bayesvol._api.fit import Fit
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import ConvergenceWarning, SpecError, unknown, warn
from bayesvol._graph.coordinates import Goal
from bayesvol._implied import memory
from bayesvol._implied.claims import check_relied_on
from bayesvol._implied.long_run import implied
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.nuts import SAMPLERS, Settings, sampler_settings
from bayesvol._inference.preparation import check_equations, engine_for
from bayesvol._inference.refinement import checked_on_own_grid, for_pymc
from bayesvol._inference.values import filter_with
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._predictive.synthetic import given_parameters, prior_predictive, simulate

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
    import xarray as xr

FitType = TypeVar("FitType", bound=Fit)
Values: TypeAlias = Mapping[str, float] | pd.Series


class Estimator(ModelDefinition, Generic[FitType]):
    """The methods that every model has, for fitting and simulating."""

    _fit_type: type[FitType]

    @takes_inputs
    def sample(
        self,
        y: Any,
        draws: int = 1000,
        *,
        chains: int = 4,
        seed: int | None = None,
        tune: int | None = None,
        target_accept: float = Settings.target_accept,
        cores: int | None = None,
        progress: bool | None = None,
        sampler: str = "nutpie",
        retry: bool = True,
        **inputs: Unpack[Inputs],
    ) -> FitType:
        """Draw from the posterior by MCMC, and check that the chains converged.

        Parameters
        ----------
        y
            Returns, oldest first, in any units.
        draws, chains
            The number of draws to keep from each chain, and the number of chains.
        seed
            The same seed gives the same draws, on any number of cores.
        x_mean, x_variance
            Regressors for the mean and for the variance, with a row for each return.
        realized
            For ``RealizedGARCH``: each date's realized variance, in the squared units of ``y``.
        x_long_run
            For ``MIDAS``: a weekly, monthly or quarterly series. Date it by each period's first
            day, or give it a PeriodIndex. It may begin before ``y``.
        tune, target_accept
            NUTS's warm-up steps for each chain, and the acceptance rate that they aim for.
        cores
            How many cores to use, at most one for each chain. The default is all of them, or one
            with ``sampler="pymc"``.
        progress
            Whether to show a progress bar. By default it is shown only in a terminal.
        sampler
            ``"nutpie"`` runs NUTS on bayesvol's compiled likelihood. ``"pymc"`` runs the far slower
            NUTS of PyMC on ``to_pymc(y, named=True)``. ``"independence"`` is independence
            Metropolis with a fitted proposal, and is about ten times as fast as NUTS. ``"auto"``
            tries that first, and falls back on NUTS. The summary says which sampler ran.
        retry
            Whether to run once more with safer settings if the checks fail. The summary says so.

        Warns
        -----
        ConvergenceWarning
            If R-hat is above 1.01, an effective sample size is below 400, a draw diverged, a
            proposal may miss part of the posterior, or the volatility cannot be used.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> fit = bv.Model().sample(y, seed=1)
        >>> fit.converged, fit.draws.shape
        (True, (4000, 4))
        >>> print(fit.params["alpha[1]"].round(1))
        0.2
        """
        if sampler not in (*SAMPLERS, "pymc"):
            raise unknown("sampler", sampler, (*SAMPLERS, "pymc"))
        is_fast = sampler != "pymc"
        settings = sampler_settings(
            draws,
            chains,
            seed=seed,
            tune=(Settings.tune if is_fast else 1000) if tune is None else tune,
            target_accept=target_accept,
            cores=1 if cores is None and not is_fast else cores,
            progress=progress,
            sampler=sampler if is_fast else "nutpie",
        )
        engine, sample = self._prepare(y, inputs)
        if is_fast:
            return self._finish(fitter_for(engine.spec).sample(engine, sample, settings, retry))
        from bayesvol._pymc.sampler import sample_with_pymc

        estimate = sample_with_pymc(for_pymc(engine, sample), sample, settings)
        return self._finish(checked_on_own_grid(estimate))

    @takes_inputs
    def map(self, y: Any, **inputs: Unpack[Inputs]) -> FitType:
        """Find the maximum a posteriori estimate, the mode of the likelihood times the priors.

        Each prior density is taken on the scale on which it is stated, so a prior of your own is a
        density of the parameter that it names. With flat priors the result is that of ``mle``.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> bv.Model().map(y).params.round(2).to_dict()
        {'mu': 0.07, 'omega': 0.04, 'alpha[1]': 0.19, 'beta[1]': 0.76}
        """
        return self._optimum(y, inputs, "map")

    @takes_inputs
    def mle(self, y: Any, **inputs: Unpack[Inputs]) -> FitType:
        """Find the maximum-likelihood estimate, which is the posterior mode under flat priors.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.params.round(2).to_dict()
        {'mu': 0.07, 'omega': 0.04, 'alpha[1]': 0.2, 'beta[1]': 0.76}
        >>> round(fit.loglik, 1)
        -1118.5
        """
        return self._optimum(y, inputs, "mle")

    @takes_inputs
    def fix(self, y: Any, params: Values, **inputs: Unpack[Inputs]) -> FitType:
        """Compute the volatility of ``y`` at given parameters, without estimating anything.

        ``params`` maps each parameter's name to its value. The recursion starts from the variance
        of ``y`` itself. To continue a fit over new returns, such as a test set, use
        ``fit.update(new_returns)``, which starts from the fit's last state.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> fit = bv.Model().fix(y, {"mu": 0.05, "omega": 0.04, "alpha": 0.2, "beta": 0.75})
        >>> round(fit.loglik, 1)
        -1119.1
        """
        engine, sample = self._prepare(y, inputs, estimating=False)
        return self._finish(filter_with(engine, sample, params))

    @takes_inputs
    def from_draws(self, y: Any, draws: Any, **inputs: Unpack[Inputs]) -> FitType:
        """Make a fit from posterior draws that were made elsewhere, and check their convergence.

        ``draws`` is ArviZ's data, an xarray Dataset, a DataFrame or a mapping to arrays. It has
        each parameter under its name in ``fit.params``, or ``alpha`` for a vector of its lags.
        The prior behind the draws is not known, so methods that need it raise an error.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> draws = bv.Model().mle(y).laplace(2000, seed=1).draws  # Or another sampler's draws.
        >>> bv.Model().from_draws(y, draws)
        <Fit of garch(1,1)-normal by mcmc, 1,006 returns>
        """
        from bayesvol._pymc.draws import from_draws

        return self._finish(from_draws(*self._prepare(y, inputs, estimating=False), draws))

    @takes_inputs
    def to_pymc(self, y: Any, *, named: bool = False, **inputs: Unpack[Inputs]) -> "pm.Model":
        """The model as a plain PyMC model, with its recursion in a ``pytensor.scan``.

        With ``named``, each parameter has a free variable with a PyMC prior. Otherwise the one free
        variable ``coordinates`` holds them all, unconstrained. Either way each parameter and
        ``volatility`` is a variable, and the observed ``y`` has a term for each date.
        """
        from bayesvol._pymc.pymc_model import build_model

        return build_model(*self._prepare_for_pymc(y, inputs), named)

    @takes_inputs
    def distribution(
        self,
        name: str,
        params: Mapping[str, Any],
        *,
        observed: Any,
        dims: str | Sequence[str] | None = None,
        **inputs: Unpack[Inputs],
    ) -> TensorVariable:
        """Add the returns to your own PyMC model, as an observed variable under your priors.

        The variable has a likelihood term for each date that is not held back, and supports
        predictive sampling. It uses bayesvol's compiled recursion, so sampling is fast.

        Parameters
        ----------
        name
            The name of the variable in the PyMC model.
        params
            A random variable, an expression or a number for each parameter, by name.
        observed, x_mean, x_variance
            The returns and any regressors, as for ``sample`` or as ``pm.Data``.
        dims
            The names of the variable's dimensions. Its dates are those in the likelihood.
        """
        from bayesvol._pymc.own_variable import distribution

        prepare = partial(self._prepare_for_pymc, estimating=False)
        return distribution(name, prepare, params, {"observed": observed, **inputs}, dims)

    @takes_inputs
    def simulate(
        self, params: Values, n: int = 1000, *, seed: int | None = None, **inputs: Unpack[Inputs]
    ) -> pd.DataFrame:
        """Simulate ``n`` returns and their volatility from ``params``, a value for each parameter.

        The first variance follows the model's ``start`` if that rule needs no data. Otherwise it is
        the first of these that exists: the square of the model's ``scale``, the long-run variance
        of ``params``, or 1. ``RealizedGARCH`` adds the column ``realized``. With ``x_long_run``,
        the returns are for weekdays, from the first on which all its lags are known.

        Examples
        --------
        >>> params = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
        >>> path = bv.Model().simulate(params, n=500, seed=1)
        >>> len(path), list(path.columns)
        (500, ['returns', 'volatility'])
        """
        dates = self._spec.blank_sample(n, inputs)
        return self._simulation_table(*simulate(self._spec, dates, params, seed), dates.index)

    @takes_inputs
    def sample_prior(
        self, n: int = 1000, draws: int = 100, *, seed: int | None = None, **inputs: Unpack[Inputs]
    ) -> "xr.Dataset":
        """Draw parameters from the prior, and simulate ``n`` returns from each draw.

        No data are involved: the default priors take the model's ``scale``, or 1. The result has
        ``params`` by draw and parameter, and ``returns`` and ``volatility`` by draw and time.
        """
        return prior_predictive(self._spec, self._spec.blank_sample(n, inputs), draws, seed)

    def implied(self, params: Values) -> pd.DataFrame:
        """The table of ``Fit.implied`` at given parameters, without data. ``mu`` may be left out.

        Examples
        --------
        >>> table = bv.Model().implied({"omega": 0.1, "alpha": 0.1, "beta": 0.8})
        >>> table.loc[["persistence", "unconditional_variance", "kurtosis"]].round(3)
                                estimate
        persistence                0.900
        unconditional_variance     1.000
        kurtosis                   3.353
        """
        return implied(self._given(params), 0.9)

    def arch_weights(
        self, params: Values, lags: int = 50, *, after: str | None = None
    ) -> pd.Series | pd.DataFrame:
        """The weights of ``Fit.arch_weights`` at given parameters, with a column for any regime.

        Examples
        --------
        >>> bv.Model().arch_weights({"omega": 0.1, "alpha": 0.1, "beta": 0.8}, 3).round(3).tolist()
        [0.1, 0.08, 0.064]
        """
        bands = memory.arch_weights(self._given(params), lags, 0.9, after)
        if bands.columns.nlevels > 1:
            return bands.xs("mean", axis=1, level=-1)
        return bands["mean"].rename("weight")

    def implied_acf(self, params: Values, lags: int = 50) -> pd.Series:
        """The autocorrelations of squared residuals at given parameters, as ``Fit.implied_acf``.

        Examples
        --------
        >>> bv.Model().implied_acf({"omega": 0.1, "alpha": 0.1, "beta": 0.8}, 3).round(3).tolist()
        [0.14, 0.126, 0.113]
        """
        return memory.implied_acf(self._given(params), lags, 0.9)["mean"].rename("acf")

    def _given(self, params: Values) -> Estimate:
        return given_parameters(self._spec, params)

    def _prepare(
        self, y: Any, inputs: Mapping[str, Any] = {}, estimating: bool = True
    ) -> tuple[Engine, Sample]:
        sample = y if isinstance(y, Sample) else self._spec.make_sample(y, inputs)
        engine = engine_for(self._spec, sample, estimating)
        check_relied_on(engine)
        if estimating:
            check_equations(engine)
            engine.spec.caution(sample)
        return engine, sample

    def _prepare_for_pymc(
        self, y: Any, inputs: Mapping[str, Any], estimating: bool = True
    ) -> tuple[Engine, Sample]:
        engine, sample = self._prepare(y, inputs, estimating)
        return for_pymc(engine, sample), sample

    def _optimum(self, y: Any, inputs: Mapping[str, Any], goal: Goal) -> FitType:
        engine, sample = self._prepare(y, inputs)
        return self._finish(fitter_for(engine.spec).optimise(engine, sample, goal))

    def _finish(self, estimate: Estimate) -> FitType:
        if estimate.problems:
            warn(f"{self.name}: {' '.join(estimate.problems)}", ConvergenceWarning)
        return self._fit_type(self, estimate)

    def _simulation_table(self, engine: Engine, paths: Outputs, index: pd.Index) -> pd.DataFrame:
        names = [x for x in engine.trace.step.simulated if x != "mean" and paths[x].ndim == 1]
        extras = {name: paths[name] for name in names}
        return pd.DataFrame({"returns": paths["y"], **extras}, index=index)


def check_model(model: object) -> None:
    if not isinstance(model, Estimator):
        hint = " Model.from_spec reads text." if isinstance(model, str) else ""
        raise SpecError(
            f"The first argument must be a model such as bayesvol.Model(), not a "
            f"{type(model).__name__}.{hint}"
        )
