"""The options that say how to fit, and fits from a file of data or from saved ones."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from bayesvol._cli.flags import changed_options, panel, refuse
from bayesvol._cli.reading import Reader, is_saved_fit, read_long_run
from bayesvol._cli.specs import DEFAULT_MODEL, MODEL_HELP, import_files, parse_model
from bayesvol._cli.terminal import note
from bayesvol._disk import cache_entries
from bayesvol._errors import SpecError, unknown

_METHODS = ("mcmc", "map", "mle")
_SAMPLERS = ("nutpie", "auto", "independence")
_USUAL_RANGE = "parkinson"


_option = panel("Model")


Seed = Annotated[int | None, _option("The same seed gives the same result.", "N")]
Imports = Annotated[
    list[str] | None, _option("Run a Python file of your own components.", "FILE", "--import")
]
Realized = Annotated[
    str | None,
    _option(
        "For realizedgarch: a column of realized variances, or parkinson, garman-klass, "
        "rogers-satchell or true-range.",
        "NAME",
        default=f"{_USUAL_RANGE}, or that of a saved fit",
    ),
]
LongRun = Annotated[
    str | None, _option("For midas: a file of a weekly, monthly or quarterly series.", "FILE")
]
LongRunColumn = Annotated[str | None, _option("Its column, if it has several.", "NAME")]


@dataclass(frozen=True)
class Fitting:
    model: Annotated[
        list[str] | None, _option(MODEL_HELP, "SPEC", "--model", "-m", default=DEFAULT_MODEL)
    ] = None
    method: Annotated[str | None, _option("mcmc, map or mle.", "WORD", default="mcmc")] = None
    x_mean: Annotated[
        list[str] | None, _option("A column that is a regressor in the mean.", "NAME")
    ] = None
    x_variance: Annotated[
        list[str] | None, _option("A column that is a regressor in the variance.", "NAME")
    ] = None
    realized: Realized = None
    x_long_run: LongRun = None
    long_run_column: LongRunColumn = None
    skip_missing: Annotated[
        bool, _option("Keep dates without a return, and do not score them.", None, "--skip-missing")
    ] = False
    variance_targeting: Annotated[
        bool, _option("Set the long-run variance to the data's.", None, "--variance-targeting")
    ] = False
    max_persistence: Annotated[float | None, _option("A ceiling, such as 0.99.", "P")] = None
    sampler: Annotated[
        str | None,
        _option(
            "nutpie for NUTS; independence; or auto, which is that with NUTS behind it.",
            "WORD",
            default="nutpie; auto for sv, and in a backtest",
        ),
    ] = None
    draws: Annotated[
        int | None, _option("Draws from each chain.", "N", default="1000; 500 in a backtest")
    ] = None
    chains: Annotated[int | None, _option("Chains.", "N", default="4")] = None
    tune: Annotated[int | None, _option("Warm-up steps for each chain.", "N")] = None
    target_accept: Annotated[
        float | None, _option("Raise this towards 1 if draws diverge.", "P")
    ] = None
    seed: Seed = None
    imports: Imports = None

    def __post_init__(self) -> None:
        if self.method not in (None, *_METHODS):
            raise unknown("method", self.method, _METHODS)
        if self.sampler not in (None, *_SAMPLERS):
            raise unknown("sampler", self.sampler, _SAMPLERS)
        if self.sampler == "independence":
            refuse(self._changed("tune", "target_accept"), "with --sampler independence")
        if self.method not in (None, "mcmc"):
            refuse(self.sampling, f"with --method {self.method}, which does not sample")
        import_files(self.imports)

    @property
    def sampling(self) -> dict[str, Any]:
        return self._changed("sampler", "draws", "chains", "tune", "target_accept")

    def data(
        self, file: str | None, reader: Reader, models: dict[str, Any], widths: range
    ) -> tuple[Any, dict[str, Any]]:
        """The returns, and every input that one of the models reads."""
        columns = self._changed("x_mean", "x_variance")
        for role, family in ("realized", "realizedgarch"), ("x_long_run", "midas"):
            if not any(model._spec.takes(role) for model in models.values()):
                refuse(self._changed(role), f"without --model {family}")
            elif role == "realized":
                columns[role] = [self.realized or _USUAL_RANGE]
        may_skip = any(model._spec.may_skip for model in models.values())
        y, x = reader.read(file, widths=widths, keep_missing=may_skip, **columns)
        return y, x | read_long_run(self.x_long_run, self.long_run_column)

    def models(
        self, usual: tuple[str, ...] = (DEFAULT_MODEL,), **settings: Any
    ) -> tuple[dict[str, Any], range]:
        """Each model by its spec, and how many columns of returns they take."""
        settings |= self._changed("variance_targeting", "max_persistence")
        settings |= {"missing": "skip"} if self.skip_missing else {}
        models = {spec: parse_model(spec, **settings) for spec in self.model or usual}
        widths = {model._spec.widths for model in models.values()}
        if len(widths) > 1:
            raise SpecError("Give models of one series, or portfolio models, but not both.")
        return models, widths.pop()

    def one_fit(self, file: str | None, reader: Reader) -> Any:
        if self.model and len(self.model) > 1:
            raise SpecError("This takes one --model. For several, use compare or report.")
        (fit,) = self.fits([] if file is None else [file], reader).values()
        return fit

    def fits(
        self, files: list[str] | None, reader: Reader, usual: tuple[str, ...] = (DEFAULT_MODEL,)
    ) -> dict[str, Any]:
        """Saved fits by their files' names, or each model fitted to one file, by its spec."""
        files = files or []
        if files and (len(files) > 1 or is_saved_fit(files[0])):
            return self._loaded(files, reader)
        models, widths = self.models(usual)
        from bayesvol._api.batch import samples_of_each

        y, x = self.data(files[0] if files else None, reader, models, widths)
        samples, hold_back = samples_of_each(models, y, x)
        if hold_back:
            note(f"No model scores the first {hold_back:,} returns, as one of them cannot.")
            models = self.models(usual, hold_back=hold_back)[0]
        return {spec: self._fitted(model, samples[spec]) for spec, model in models.items()}

    def _fitted(self, model: Any, sample: Any) -> Any:
        if sys.stderr.isatty():
            hint = (
                "" if cache_entries() else " A model is compiled on its first use, and then kept."
            )
            note(f"Fitting {model.name}.{hint}")
        if self.method in ("map", "mle"):
            return getattr(model, self.method)(sample)
        return model.sample(sample, seed=self.seed, **self.sampling)

    def _loaded(self, files: list[str], reader: Reader) -> dict[str, Any]:
        from bayesvol._api.loading import load_one

        stems = [Path(file).stem for file in files]
        names = stems if len(set(stems)) == len(stems) else files
        fits = {name: load_one(file) for name, file in zip(names, files, strict=True)}
        changed = changed_options(self) | changed_options(reader)
        unused = [name for name in changed if name not in ("seed", "imports")]
        refuse(unused, "with a saved fit. To fit anew, give the file of prices or returns")
        for name, fit in fits.items():
            if not fit.converged:
                note(f"The fit {name!r} did not pass its checks of convergence.", "Warning")
        return fits

    def _changed(self, *names: str) -> dict[str, Any]:
        return {name: value for name, value in changed_options(self).items() if name in names}
