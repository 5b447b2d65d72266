"""The verbs that every model has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from .._cores import usable_cores
from .._data import limits
from .._data.frames import named_floats
from .._data.order import in_order
from .._data.regressors import require_finite_columns
from .._data.sample import Sample, make_sample
from .._errors import ConvergenceWarning, DataError, ForecastWarning, unknown, warn
from .._graph.specification import Priors, Specification
from .._inference import given
from .._inference.estimate import Estimate
from .._inference.mcmc import sample_posterior
from .._inference.nuts import Settings
from .._inference.optimise import optimise
from .._inference.prior_draws import draw_prior
from .._kernel.engine import Engine
from .._progress import wants_progress
from .._views.priors import describe_model
from .fit import Fit
from .preparation import check_equations, engine_for

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
    import xarray as xr

FitType = TypeVar("FitType", bound=Fit)
Values: TypeAlias = Mapping[str, float] | pd.Series


class Estimator(ABC, Generic[FitType]):
    """A model: immutable, and independent of any data."""

    _spec: Specification
    _fit_type: type[FitType]

    @property
    def name(self) -> str:
        """The model in a few words."""
        return self._spec.name

    @property
    def priors(self) -> Priors:
        """The priors that were given. Printing the model shows the defaults too."""
        priors = self._spec.priors
        return priors if isinstance(priors, str) else dict(priors)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not estimated."""
        return dict(self._spec.fixed)

    def __repr__(self) -> str:
        return describe_model(self._spec, f"{type(self).__name__} {self.name}")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._arguments() == other._arguments()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.name)

    def sample(
        self,
        y: Any,
        draws: int = 1000,
        *,
        chains: int = 4,
        seed: int | None = None,
        x_mean: Any = None,
        x_variance: Any = None,
        tune: int | None = None,
        target_accept: float = Settings.target_accept,
        cores: int | None = None,
        progress: bool | None = None,
        sampler: str = "nutpie",
        retry: bool = True,
    ) -> FitType:
        """Draw from the posterior with NUTS, and check the draws.

        Parameters
        ----------
        y
            Returns, oldest first, in any units.
        draws, chains
            Draws to keep from each chain, and the number of chains.
        seed
            The same seed gives the same draws, on any number of cores.
        x_mean, x_variance
            Regressors, a row for each return.
        tune, target_accept
            Warm-up steps for each chain, and the acceptance rate that they aim for.
        cores
            Chains to run at once. By default nutpie uses all cores, and PyMC one.
        progress
            Whether to show a progress bar. By default only a terminal gets one.
        sampler
            ``"nutpie"`` on the compiled loops, or ``"pymc"`` on the scan, which is far slower.
        retry
            Whether to run once more with safer settings if the checks fail. The summary says so.

        Warns
        -----
        ConvergenceWarning
            If R-hat is above 1.01, an effective sample size is below 400, a draw diverged, or the
            volatility cannot be used.
        """
        if sampler not in ("nutpie", "pymc"):
            raise unknown("sampler", sampler, ("nutpie", "pymc"))
        is_fast = sampler == "nutpie"
        chains = limits.check_count("chains", chains, 1, 1000)
        cores = (usable_cores() if is_fast else 1) if cores is None else cores
        settings = Settings(
            draws=limits.check_count("draws", draws, 1, limits.MAX_DRAWS // chains),
            tune=(Settings.tune if is_fast else 1000)
            if tune is None
            else limits.check_count("tune", tune, 20, limits.MAX_DRAWS),
            chains=chains,
            cores=min(chains, limits.check_count("cores", cores, 1, 10_000)),
            seed=limits.check_seed(seed),
            target_accept=limits.check_probability("target_accept", target_accept),
            progress=wants_progress(progress),
        )
        limits.check_chain_memory(chains, settings.steps)
        engine, sample = self._prepare(y, x_mean, x_variance)
        if is_fast:
            return self._finish(self._sample(engine, sample, settings, retry))
        from .._inference.pymc_model import sample_with_pymc

        return self._finish(sample_with_pymc(engine, sample, settings))

    def map(self, y: Any, *, x_mean: Any = None, x_variance: Any = None) -> FitType:
        """The mode of the likelihood times the priors, each on the scale on which it is stated.

        Your own prior is a density of the parameter that it names, and flat priors give ``mle``.
        """
        return self._finish(self._optimise(*self._prepare(y, x_mean, x_variance), "map"))

    def mle(self, y: Any, *, x_mean: Any = None, x_variance: Any = None) -> FitType:
        """The maximum-likelihood estimate: the mode under flat priors."""
        return self._finish(self._optimise(*self._prepare(y, x_mean, x_variance), "mle"))

    def fix(self, y: Any, params: Values, *, x_mean: Any = None, x_variance: Any = None) -> FitType:
        """Filter the returns with given parameters, and estimate nothing.

        The filter starts from the variance of ``y`` itself. To carry a fit on over later returns,
        as for a test set, use ``fit.update(later)``, which goes on from the fit's last state.
        """
        engine, sample = self._prepare(y, x_mean, x_variance, estimating=False)
        return self._finish(given.filter_with(engine, sample, params))

    def to_pymc(self, y: Any, *, x_mean: Any = None, x_variance: Any = None) -> "pm.Model":
        """The model as a plain PyMC model, with its recursion in a ``pytensor.scan``.

        The free variable ``coordinates`` holds the unconstrained parameters. Each named parameter
        and ``volatility`` is a Deterministic, and the observed ``y`` has a term for each date.
        """
        from .._inference.pymc_model import build_model

        return build_model(*self._prepare(y, x_mean, x_variance))

    def simulate(
        self,
        params: Values,
        n: int = 1000,
        *,
        seed: int | None = None,
        x_mean: Any = None,
        x_variance: Any = None,
    ) -> pd.DataFrame:
        """Simulate ``n`` returns, with their volatility.

        The first variance is the model's ``start`` if that needs no data; otherwise the square of
        its ``scale``, or the long-run variance of ``params``, or, failing all those, 1.
        """
        frame = self._frame(n, x_mean, x_variance)
        engine, row = given.engine_for_values(self._spec, frame, params)
        return self._simulate(engine, frame, row, seed)

    def sample_prior(
        self,
        n: int = 1000,
        draws: int = 100,
        *,
        seed: int | None = None,
        x_mean: Any = None,
        x_variance: Any = None,
    ) -> "xr.Dataset":
        """Draw parameters from the prior, and simulate ``n`` returns from each draw.

        No data are involved: the default priors take the model's ``scale``, or 1. The result has
        ``params`` by draw and parameter, and ``returns`` and ``volatility`` by draw and time.
        """
        import xarray as xr

        frame, rng = (
            self._frame(n, x_mean, x_variance),
            np.random.default_rng(limits.check_seed(seed)),
        )
        draws = limits.check_count("draws", draws, 1, limits.MAX_SIMULATED_VALUES // n)
        engine = given.engine_without_data(self._spec, frame, self._spec.scale or 1.0)
        params = draw_prior(engine, draws, rng)[0]
        paths = given.simulate_paths(engine, frame, params, rng)
        variables = {"returns": paths["y"], "volatility": paths["volatility"]}
        return xr.Dataset(
            {"params": (("draw", "parameter"), params)}
            | {k: (("draw", "time"), x) for k, x in variables.items()},
            {"parameter": engine.names, "time": frame.index.rename("time")},
        )

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that would make this model again."""

    def _make_sample(self, y: Any, x_mean: Any, x_variance: Any) -> Sample:
        return make_sample(y, x_mean, x_variance, has_memory=self._spec.has_memory)

    def _sample(self, engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
        return sample_posterior(engine, sample, settings, retry=retry)

    def _optimise(self, engine: Engine, sample: Sample, goal: Any) -> Estimate:
        return optimise(engine, sample, goal)

    def _prepare(
        self, y: Any, x_mean: Any, x_variance: Any, estimating: bool = True
    ) -> tuple[Engine, Sample]:
        sample = y if isinstance(y, Sample) else self._make_sample(y, x_mean, x_variance)
        engine = engine_for(self._spec.bound_to(sample), sample, estimating)
        check_equations(engine, estimating)
        return engine, sample

    def _finish(self, estimate: Estimate) -> FitType:
        if estimate.problems:
            warn(f"{self.name}: {' '.join(estimate.problems)}", ConvergenceWarning)
        return self._fit_type(self, estimate)

    def _frame(self, n: int, x_mean: Any, x_variance: Any) -> Sample:
        """The dates and regressors of a simulation, around returns that are never read."""
        n = limits.check_count("n", n, 1, limits.MAX_RETURNS)
        index, regressors = pd.RangeIndex(n), {}
        for role, x in {"x_mean": x_mean, "x_variance": x_variance}.items():
            if x is not None:
                regressors[role] = frame = named_floats(role, x)
                if len(frame) != n:
                    raise DataError(
                        f"{role} has {len(frame)} rows and n is {n}. Give one row for each."
                    )
                require_finite_columns(role, frame)
                in_order(index := frame.index, role)
        return Sample(pd.Series(0.0, index), **regressors)

    def _simulate(
        self, engine: Engine, frame: Sample, row: np.ndarray, seed: int | None
    ) -> pd.DataFrame:
        paths = given.simulate_paths(
            engine, frame, row[None], np.random.default_rng(limits.check_seed(seed))
        )
        table = self._simulation_table(
            {name: path[0] for name, path in paths.items()}, engine, frame.index
        )
        failed = ~(
            np.isfinite(table).all(axis=1)
            & (paths["volatility"][0] > 0).reshape(len(table), -1).all(axis=1)
        )
        if failed.any():
            first = int(np.argmax(failed))
            table.iloc[first:] = np.nan
            warn(
                f"The variance exploded or fell below zero at step {first + 1}; from there on the "
                "rows are NaN.",
                ForecastWarning,
            )
        return table

    def _simulation_table(
        self, paths: dict[str, np.ndarray], engine: Engine, index: pd.Index
    ) -> pd.DataFrame:
        extras = {name: paths[name] for name in engine.trace.step.reported if paths[name].ndim == 1}
        return pd.DataFrame({"returns": paths["y"], **extras}, index=index)
