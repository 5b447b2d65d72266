"""One model fitted to each of many series."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data import limits
from .._data.frames import PANDAS, as_pandas, is_frame, named_floats
from .._data.labels import asset_levels, moments_of
from .._data.sample import Sample
from .._errors import ConvergenceWarning, DataError, DataWarning, warn
from .._inference.estimate import Estimate
from .estimator import Estimator
from .executors import Failure, run_tasks, task_seed
from .fit import Fit
from .recipe import Recipe, check_model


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
        """Why there is no fit, for each column that has none."""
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
        return pd.DataFrame(rows, index=pd.Index(list(self._results)), columns=columns)


def fit_many(
    model: Estimator[Any],
    frame: Any,
    *,
    method: str = "mcmc",
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    x_mean: Any = None,
    x_variance: Any = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Fits:
    """Fit the model to each column on its own. A column that fails does not stop the others.

    Parameters
    ----------
    frame
        Returns: a table with a column for each series, one with the series stacked by date and
        name, or a mapping from names to series. Each is used from its first value to its last, so
        they may start and end on different dates.
    method
        ``"mcmc"``, ``"map"`` or ``"mle"``.
    draws, chains
        As in ``Model.sample``.
    seed
        A column's draws depend on this and on its name, and on no other column or executor.
    x_mean, x_variance
        Regressors, the same for every column.
    executor
        By default the local cores. Otherwise a number of them, a ``concurrent.futures.Executor``,
        a Dask client, or the address of a Dask scheduler.
    progress
        Whether to show a progress bar. By default only a terminal gets one.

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
    recipe, seed = Recipe(method, draws, chains), limits.check_seed(seed)
    is_array = isinstance(frame, np.ndarray) and frame.ndim == 2
    frame = as_pandas(frame, "frame") if is_array or is_frame(frame) else frame
    columns = _columns(frame)
    regressors = [
        _labelled(role, x, frame) for role, x in (("x_mean", x_mean), ("x_variance", x_variance))
    ]
    results: dict[Hashable, Any] = dict.fromkeys(columns)
    samples = {}
    for name, column in columns.items():
        try:
            samples[name] = model._make_sample(_trimmed(column, name), *regressors)
        except DataError as error:
            results[name] = Failure.of(error)

    found = run_tasks(
        partial(_fit_column, model, recipe),
        [(sample, task_seed(seed, name)) for name, sample in samples.items()],
        executor=executor,
        progress=progress,
        description="Fitting",
    )
    for (name, sample), x in zip(samples.items(), found, strict=True):
        results[name] = (
            x if isinstance(x, Failure) else model._fit_type(model, replace(x, sample=sample))
        )
    fits = Fits(results, seed if method == "mcmc" else None)
    _announce(fits)
    return fits


def _fit_column(model: Estimator[Any], recipe: Recipe, task: tuple[Sample, int]) -> Estimate:
    # The caller has the data already, so they do not travel back.
    return replace(recipe.estimate(model, *task), sample=Sample(None))


def _columns(frame: Any) -> dict[Hashable, Any]:
    if isinstance(frame, PANDAS) and (levels := asset_levels(frame.index)):
        return _unstacked(frame, levels)
    if not isinstance(frame, pd.DataFrame | Mapping):
        raise DataError(
            "fit_many takes a DataFrame with a column for each series, or a mapping from names to "
            f"series, not a {type(frame).__name__}. For one series, use model.sample(y)."
        )
    if isinstance(frame, pd.DataFrame) and frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"More than one column is named {twice!r}. Give each a name of its own.")
    if not (columns := dict(frame.items())):
        raise DataError("There are no columns to fit.")
    return columns


def _unstacked(frame: Any, levels: list[int]) -> dict[Hashable, Any]:
    """Each asset's own rows, so that one's holiday leaves no gap in another."""
    if frame.ndim > 1 and frame.shape[1] != 1:
        raise DataError(
            f"The assets are stacked, with the columns {_some(frame.columns)}. Choose the one that "
            "holds the returns."
        )
    stacked = frame if frame.ndim == 1 else frame.iloc[:, 0]
    groups = stacked.groupby(
        level=levels if len(levels) > 1 else levels[0], sort=False, observed=True, dropna=False
    )
    return {name: column.droplevel(levels) for name, column in groups}


def _labelled(role: str, x: Any, frame: Any) -> Any:
    """Regressors under the frame's index, so that they still match a column that ends early."""
    if x is None or isinstance(x, PANDAS) or isinstance(frame, Mapping):
        return x
    table = named_floats(role, x)
    if moments_of(table.index) is not None:
        return table
    if len(table) != len(frame) or asset_levels(frame.index):
        raise DataError(
            f"{role} has {len(table)} rows and no dates, and the frame has {len(frame)} rows. Give "
            "one row for each date."
        )
    return table.set_axis(frame.index)


def _trimmed(column: Any, name: Hashable) -> Any:
    """Without the missing values after its last return, and under the name that messages use."""
    if not isinstance(column, pd.Series):
        return column
    known = np.flatnonzero(column.notna())
    return column.iloc[: known[-1] + 1 if len(known) else None].rename(name)


def _summary_row(fit: Fit) -> dict[str, Any]:
    estimate = fit._estimate
    if estimate.is_point:
        checks = {"loglik": fit.loglik}
    else:
        checks = {
            "r_hat": np.fmax.reduce(estimate.checks["r_hat"]),
            "ess": np.fmin.reduce([*estimate.checks["ess_bulk"], *estimate.checks["ess_tail"]]),
            "divergences": estimate.stats["diverging"].sum(),
        }
    verdict = {"converged": fit.converged, "problem": " ".join(estimate.problems)}
    return {"nobs": fit.nobs, **fit.params, **checks, **verdict}


def _announce(fits: Fits) -> None:
    if failures := fits.failures:
        name, message = next(iter(failures.items()))
        if not fits:
            raise DataError(f"No column could be fitted. The first, {name!r}: {message}")
        warn(
            f"{len(failures):,} of {len(failures) + len(fits):,} columns could not be fitted "
            f"({_some(failures)}); .failures says why. The first: {message}",
            DataWarning,
        )
    if doubtful := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"{len(doubtful):,} of {len(fits):,} fits did not pass their checks "
            f"({_some(doubtful)}). See the column 'problem' of .summary().",
            ConvergenceWarning,
        )


def _some(names: Iterable[Hashable]) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:5] + ["..."] * (len(shown) > 5))
