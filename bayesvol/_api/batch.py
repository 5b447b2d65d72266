"""One model fitted to each of many series."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesvol._api.estimator import Estimator, check_model
from bayesvol._api.fit import Fit
from bayesvol._data import limits
from bayesvol._data.frames import as_pandas, is_frame, named_floats
from bayesvol._data.panel import first_few, on_panel_index, panel_columns, trimmed
from bayesvol._data.roles import MEASURE, Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import ConvergenceWarning, DataError, DataWarning, warn
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.recipe import USUAL_SAMPLER, Recipe
from bayesvol._parallel.tasks import Failure, run_tasks, task_seed


class Fits(Mapping[Hashable, Fit]):
    """What ``fit_many`` returns: a read-only mapping from each column's name to its fit."""

    def __init__(self, results: dict[Hashable, Fit | Failure], seed: int | None) -> None:
        self._results, self._seed = results, seed
        self._fits = {name: x for name, x in results.items() if isinstance(x, Fit)}

    def __getitem__(self, name: Hashable) -> Fit:
        if isinstance(result := self._results[name], Failure):
            raise KeyError(f"{name!r} could not be fitted: {result.message}")
        return result

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        doubtful = sum(not fit.converged for fit in self.values())
        failed = len(self.failures)
        return f"<Fits: {len(self):,} fitted, {doubtful:,} not converged, {failed:,} failed>"

    @property
    def failures(self) -> dict[Hashable, str]:
        """The error message for each column that could not be fitted."""
        return {name: x.message for name, x in self._results.items() if isinstance(x, Failure)}

    @property
    def seed(self) -> int | None:
        """The seed that reproduces all the draws."""
        return self._seed

    def summary(self) -> pd.DataFrame:
        """A row for every column, fitted or not: its parameters, its checks and any ``problem``."""
        rows = [
            _summary_row(x)
            if isinstance(x, Fit)
            else {"nobs": 0, "converged": False, "problem": x.message}
            for x in self._results.values()
        ]
        columns = list(_summary_row(next(iter(self.values()))))
        if all(fit._estimate.sampler == "nuts" for fit in self.values()):
            columns = [name for name in columns if name != "sampler"]
        return pd.DataFrame(rows, index=pd.Index(list(self._results)), columns=columns)


@takes_inputs
def fit_many(
    model: Estimator[Any],
    frame: Any,
    *,
    method: str = "mcmc",
    draws: int = 1000,
    chains: int = 4,
    sampler: str = USUAL_SAMPLER,
    seed: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **inputs: Unpack[Inputs],
) -> Fits:
    """Fit the model to each column on its own. A column that fails does not stop the others.

    Parameters
    ----------
    model
        The model to fit, such as ``Model()``.
    frame
        Returns: a table with a column for each series, one with the series stacked by date and
        name, or a mapping from names to series. Each is used from its first value to its last, so
        they may start and end on different dates.
    method
        ``"mcmc"``, ``"map"`` or ``"mle"``.
    draws, chains, sampler
        As in ``Model.sample``, without ``"pymc"``. ``"auto"`` is usually faster than NUTS,
        and is the default for ``StochasticVolatility``.
    seed
        A column's draws depend on this and on its name, and on no other column or executor.
    x_mean, x_variance
        Regressors, the same for every column.
    realized, x_long_run
        As in ``Model.sample``. ``realized`` has a column for each series, under the same name.
    executor
        Where the fits run: a number of local cores, a ``concurrent.futures.Executor``, a Dask
        client, or the address of a Dask scheduler. The default is the local cores.
    progress
        Whether to show a progress bar. By default it is shown only in a terminal.

    Returns
    -------
    Fits
        A mapping from name to fit, with ``failures`` and ``summary()``.

    Warns
    -----
    DataWarning
        If some columns could not be fitted. If none could, that is a ``DataError``.
    ConvergenceWarning
        Once, if any fit did not pass its checks.

    Examples
    --------
    >>> y = bv.load_example("sp500")
    >>> fits = bv.fit_many(bv.Model(), {"2000s": y[:"2009"], "2010s": y["2010":]}, method="mle")
    >>> fits.summary()["converged"].to_dict()
    {'2000s': True, '2010s': True}
    """
    check_model(model)
    recipe, seed = Recipe(method, draws, chains, sampler=sampler), limits.check_seed(seed)
    results: dict[Hashable, Any] = panel_samples(model, frame, inputs)
    tasks = {name: (model, x) for name, x in results.items() if isinstance(x, Sample)}
    results |= fit_each(recipe, tasks, seed, executor=executor, progress=progress)
    fits = Fits(results, seed if method == "mcmc" else None)
    _announce(fits)
    return fits


def panel_samples(
    model: Estimator[Any], frame: Any, inputs: Mapping[str, Any]
) -> dict[Hashable, Sample | Failure]:
    """Each series, checked, or why it cannot be used."""
    is_array = isinstance(frame, np.ndarray) and frame.ndim == 2
    frame = as_pandas(frame, "frame") if is_array or is_frame(frame) else frame
    columns = panel_columns(frame)
    tables = {role: on_panel_index(role, x, frame) for role, x in inputs.items()}
    if (
        MEASURE in tables
        and len(columns) > 1
        and named_floats(MEASURE, tables[MEASURE]).shape[1] < 2
    ):
        raise DataError("realized needs a column for each series, under the same name.")
    samples: dict[Hashable, Sample | Failure] = {}
    for name, column in columns.items():
        try:
            samples[name] = model._spec.make_sample(trimmed(column, name), tables)
        except DataError as error:
            samples[name] = Failure.of(error)
    return samples


def samples_of_each(
    models: Mapping[Any, Estimator[Any]], y: Any, inputs: Mapping[str, Any]
) -> tuple[dict[Any, Sample], int | None]:
    """Each model's sample, and the ``hold_back`` if they need one to score the same dates."""
    made: dict[Hashable, Sample] = {}
    samples = {}
    # An input that no model reads goes to the first, which refuses it.
    unread = {role for role in inputs if not any(x._spec.takes(role) for x in models.values())}
    for name, model in models.items():
        own = {k: x for k, x in inputs.items() if k in unread or model._spec.takes(k)}
        if (key := (model._spec.source.role, model._spec.may_skip, *own)) not in made:
            made[key] = model._spec.make_sample(y, own)
        samples[name] = made[key]
    skipped = {models[name]._spec.bound_to(x).unscored for name, x in samples.items()}
    return samples, max(skipped) if len(skipped) > 1 else None


def fit_each(
    recipe: Recipe,
    tasks: Mapping[Hashable, tuple[Estimator[Any], Sample]],
    seed: int,
    **running: Any,
) -> dict[Hashable, Fit | Failure]:
    """Each model fitted to its sample, with draws that depend on the seed and the task's name."""
    seeded = [(*task, task_seed(seed, name)) for name, task in tasks.items()]
    found = run_tasks(partial(_estimate, recipe), seeded, description="Fitting", **running)
    return {
        name: x if isinstance(x, Failure) else model._fit_type(model, replace(x, sample=sample))
        for (name, (model, sample)), x in zip(tasks.items(), found, strict=True)
    }


def _estimate(recipe: Recipe, task: tuple[Estimator[Any], Sample, int]) -> Estimate:
    model, sample, seed = task
    # The caller has the data already, so they do not travel back.
    return replace(recipe.estimate(*model._prepare(sample), seed), sample=Sample(None))


def _summary_row(fit: Fit) -> dict[str, Any]:
    estimate = fit._estimate
    if estimate.is_point:
        checks: dict[str, Any] = {"loglik": fit.loglik}
    else:
        checks = {
            "r_hat": np.fmax.reduce(estimate.checks["r_hat"]),
            "ess": np.fmin.reduce([*estimate.checks["ess_bulk"], *estimate.checks["ess_tail"]]),
            "divergences": np.sum(estimate.stats.get("diverging", 0)),
            "sampler": estimate.sampler,
        }
    verdict = {"converged": fit.converged, "problem": " ".join(estimate.problems)}
    return {"nobs": fit.nobs, **fit.params, **checks, **verdict}


def announce_failures(failures: Mapping[Hashable, str], count: int) -> None:
    """Of ``count`` columns in all."""
    if failures:
        name, message = next(iter(failures.items()))
        if len(failures) == count:
            raise DataError(f"No column could be fitted. The first, {name!r}: {message}")
        warn(
            f"{len(failures):,} of {count:,} columns could not be fitted "
            f"({first_few(failures)}); .failures says why. The first: {message}",
            DataWarning,
        )


def _announce(fits: Fits) -> None:
    announce_failures(fits.failures, len(fits._results))
    if doubtful := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"{len(doubtful):,} of {len(fits):,} fits did not pass their checks "
            f"({first_few(doubtful)}). See the column 'problem' of .summary().",
            ConvergenceWarning,
        )
