"""One model for many series, whose parameters come from a shared population."""

import os
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from bayesvol import _compat
from bayesvol._api.batch import Fits, announce_failures, fit_each, panel_samples
from bayesvol._api.definition import ModelDefinition
from bayesvol._api.estimator import check_model
from bayesvol._api.fit import Fit
from bayesvol._api.model import Model
from bayesvol._components.population import History, Population, warn_of_mixed_periods
from bayesvol._data.panel import first_few
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import ConvergenceWarning, DataError, SpecError, warn
from bayesvol._habits.hints import Helpful
from bayesvol._inference.nuts import Settings, sampler_settings
from bayesvol._inference.pooling import Hyperposterior, pooled_names
from bayesvol._inference.recipe import Recipe
from bayesvol._kernel.engine import Engine
from bayesvol._parallel.tasks import Failure
from bayesvol._views.population_summary import population_summary
from bayesvol._views.summary import Summary

if TYPE_CHECKING:
    import arviz as az  # noqa: TID251
    import xarray as xr

    from bayesvol._views.plots.shrinkage import PooledPlots

_FEWEST_ASSETS = 3


class PooledModel(Model, stored=True):
    """A model whose prior is a population. ``PooledFit`` makes these."""

    def __init__(self, model: Model, population: Population) -> None:
        if not isinstance(population, Population):
            raise SpecError("A model with a population for its prior comes from as_prior().")
        self._plain, self._spec = model, replace(model._spec, population=population)

    @classmethod
    def from_spec(cls, spec: str | os.PathLike[str], **options: Any) -> Model:
        return Model.from_spec(spec, **options)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self._plain, "population": self._spec.population}


class PooledFit(Fits, Helpful):
    """What ``Pooled.sample`` returns: a mapping from names to fits, and their population.

    Each fit's ``model`` has the prior that the *other* assets give it. Updates and backtests
    therefore keep the population, and do not count the asset's own returns twice.
    """

    def __init__(
        self, model: Model, results: dict[Hashable, Fit | Failure], found: Hyperposterior
    ) -> None:
        super().__init__(results, found.seed)
        self._model, self._found = model, found

    def __repr__(self) -> str:
        failed = f", {len(self.failures):,} left out" * bool(self.failures)
        verdict = "" if self.converged else ", NOT CONVERGED"
        return f"<PooledFit of {self._model.name}, {len(self):,} assets{failed}{verdict}>"

    @property
    def converged(self) -> bool:
        """Whether the population and every asset passed their checks."""
        return all(fit.converged for fit in self.values())

    def population(self, prob: float = 0.9) -> Summary:
        """A row for each pooled parameter, which prints with the checks and notes.

        ``typical`` is the parameter at the population's centre, with an interval from ``lower`` to
        ``upper``. An asset that has no data yet lies between ``new_lower`` and ``new_upper``. Both
        intervals have the probability ``prob``. A parameter with units, such as ``mu``, is that of
        returns whose standard deviation is 1.
        """
        return population_summary(self._found, [x._estimate for x in self.values()], prob)

    def as_prior(self) -> Model:
        """The model with the population as its prior, for an asset that is not in the panel.

        It is an ordinary model, and fitting it does not sample the panel again. For an asset that
        is in the panel, use its own fit's ``model``.
        """
        if self._found.problems:
            warn(self._found.verdict, ConvergenceWarning)
        histories = {str(name): History.of(fit._estimate.sample) for name, fit in self.items()}
        return PooledModel(self._model, self._found.predictive().learnt_from(histories))

    @cached_property
    def idata(self) -> "az.InferenceData | xr.DataTree":
        """For ArviZ: the draws of the population, and of every asset's parameters."""
        from bayesvol._pymc.inference_data import panel_datasets

        estimates = {name: fit._estimate for name, fit in self.items()}
        return _compat.inference_data(panel_datasets(self._found, estimates))

    @property
    def plot(self) -> "PooledPlots":
        """The plots of the panel, as in ``pooled.plot.shrinkage()``."""
        from bayesvol._views.plots.shrinkage import PooledPlots

        return PooledPlots(self, self._found, lambda: self._separate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the population and every fit to one NetCDF file, which ``bayesvol.load`` reads."""
        from bayesvol._storage.panel_file import save

        results = {
            name: x if isinstance(x, Failure) else (x.model, x._estimate)
            for name, x in self._results.items()
        }
        save(path, ModelDefinition._classes, self._model, results, self._found)

    @cached_property
    def _separate(self) -> dict[Hashable, Fit]:
        """Each asset on its own, under the model's own priors."""
        tasks = {name: (self._model, fit._estimate.sample) for name, fit in self.items()}
        found = fit_each(Recipe(draws=500, sampler="auto"), tasks, self._found.seed)
        return {name: x for name, x in found.items() if isinstance(x, Fit)}


class Pooled(Helpful):
    """A hierarchical model, in which series borrow strength from one another.

    Each series has its own parameters. Their unconstrained coordinates come from a normal
    population, whose centre, spread and correlations are estimated too. A short series then leans
    on the population, while a long one keeps its own estimates.

    Parameters
    ----------
    model
        A ``Model`` of one series, or its spec. The default is ``Model()``.

    Notes
    -----
    The level of the variance is not pooled, so the series may differ in scale and in units. Nor
    are the slopes of regressors, or any parameter that is fixed or has a prior of your own.

    The series are taken to be independent given their parameters. Real assets share their shocks,
    so the population is less well known than its intervals say.

    Examples
    --------
    >>> bv.Pooled(bv.Model(bv.GARCH(), bv.StudentT()))
    <Pooled garch(1,1)-t, with a population of mu, alpha[1], beta[1], nu>
    """

    def __init__(self, model: Model | str | os.PathLike[str] | None = None) -> None:
        if model is None or isinstance(model, str | os.PathLike):
            model = Model() if model is None else Model.from_spec(model)
        check_model(model)
        if not isinstance(model, Model):
            raise SpecError(
                f"Pooled takes a Model, such as Model(GJR(), StudentT()). {type(model).__name__} "
                "cannot be pooled; fit_many fits a model of one series to each column."
            )
        if model._spec.population:
            raise SpecError("This model has a population already. Pool the model that gave it.")
        if model.priors == "flat":
            raise SpecError(
                "The population is the prior, so Pooled cannot take priors='flat'. Leave that out."
            )
        self._model, self._names = model, pooled_names(Engine(model._spec, {}))
        if not self._names:
            raise SpecError(
                f"{model.name} has nothing to pool. The level of the variance is never pooled, nor "
                "is a parameter that is fixed or has a prior of your own. Use fit_many."
            )

    def __repr__(self) -> str:
        return f"<Pooled {self._model.name}, with a population of {', '.join(self._names)}>"

    @property
    def model(self) -> Model:
        """The model of each series."""
        return self._model

    @takes_inputs
    def sample(
        self,
        frame: Any,
        draws: int = 1000,
        *,
        chains: int = 4,
        seed: int | None = None,
        tune: int = 400,
        target_accept: float = Settings.target_accept,
        cores: int | None = None,
        progress: bool | None = None,
        retry: bool = True,
        **inputs: Unpack[Inputs],
    ) -> PooledFit:
        """Draw the population and every series' parameters together by NUTS, and check them.

        Parameters
        ----------
        frame
            The returns of three or more series, of any lengths and dates, as for ``fit_many``.
        draws, chains, seed, tune, target_accept, cores, progress, retry
            As in ``Model.sample``. The chains are twice as long, and keep every second draw.
        x_mean, x_variance, realized, x_long_run
            As in ``fit_many``.

        Warns
        -----
        DataWarning
            If some columns cannot be fitted. They are left out, and ``failures`` says why.
        ConvergenceWarning
            If the population or any series does not pass its checks.
        """
        settings = sampler_settings(
            draws, chains, seed=seed, tune=tune, target_accept=target_accept, cores=cores,
            progress=progress,
        )  # fmt: skip
        results: dict[Hashable, Any] = panel_samples(self._model, frame, inputs)
        assets = self._prepared(results)
        histories = {str(name): History.of(sample) for name, (_, sample) in assets.items()}
        warn_of_mixed_periods(histories)
        from bayesvol._pymc.hierarchy import Hierarchy

        hierarchy = Hierarchy(self._model.distribution, list(assets.values()))
        found, estimates = hierarchy.sample(histories, settings, retry)
        for name, estimate in zip(assets, estimates, strict=True):
            population = estimate.engine.spec.population  # type: ignore[attr-defined]
            results[name] = Fit(PooledModel(self._model, population), estimate)
        pooled = PooledFit(self._model, results, found)
        if doubtful := [name for name, fit in pooled.items() if not fit.converged]:
            problems = found.problems or pooled[doubtful[0]]._estimate.problems
            which = "" if found.problems else f", for {first_few(doubtful)}"
            warn(f"Pooled {self._model.name}{which}: {' '.join(problems)}", ConvergenceWarning)
        return pooled

    def _prepared(self, results: dict[Hashable, Any]) -> dict[Hashable, tuple[Engine, Sample]]:
        """The series that can be fitted. Any other becomes a failure in ``results``."""
        assets = {}
        for name, sample in results.items():
            try:
                if isinstance(sample, Sample):
                    assets[name] = self._model._prepare(sample)
            except DataError as error:
                results[name] = Failure.of(error)
        failures = {name: x.message for name, x in results.items() if isinstance(x, Failure)}
        if len(assets) < _FEWEST_ASSETS:
            cause = next((f" {name!r} cannot be: {why}" for name, why in failures.items()), "")
            raise DataError(
                f"A population needs at least {_FEWEST_ASSETS} series that can be fitted, and "
                f"this panel has {len(assets)}.{cause}"
            )
        if len({str(name) for name in assets}) < len(assets):
            raise DataError("Two series have names that read the same. Give each its own.")
        announce_failures(failures, len(results))
        return assets
