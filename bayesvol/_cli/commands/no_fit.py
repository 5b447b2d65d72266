"""The commands that fit nothing."""

from typing import Annotated

import bayesvol
from bayesvol._cli.fitting import Imports, Seed
from bayesvol._cli.flags import argument, flag, refuse
from bayesvol._cli.output import Output
from bayesvol._cli.reading import File, Reader, read_regressors
from bayesvol._cli.result import Result, Section, from_tables
from bayesvol._cli.specs import DEFAULT_MODEL, MODEL_HELP, import_files, named_numbers, parse_model
from bayesvol._disk import cache_entries, cache_folder, clear_cache
from bayesvol._errors import SpecError


def simulate(
    file: Annotated[str | None, argument("A saved fit, whose model and estimates to use.")] = None,
    *,
    n: Annotated[int, flag("Returns to make.", "N", "--length", "-n", default=True)] = 1000,
    model: Annotated[
        str | None, flag(MODEL_HELP, "SPEC", "--model", "-m", default=DEFAULT_MODEL)
    ] = None,
    params: Annotated[
        list[str] | None,
        flag(
            "A parameter, as omega=0.02 or alpha=0.1. Repeat for each.", "NAME=X", "--param", "-p"
        ),
    ] = None,
    future: Annotated[str | None, flag("A saved fit's regressors, a row a return.", "FILE")] = None,
    as_json: Annotated[bool, flag("Print JSON.", None, "--json")] = False,
    seed: Seed = None,
    imports: Imports = None,
) -> bool:
    """Simulate returns with their volatility, as CSV."""
    from bayesvol._data.limits import check_seed
    from bayesvol._graph.specification import keys_for

    import_files(imports)
    values, x = named_numbers("--param", params), {}
    if file is None:
        refuse(["future"] if future else [], "without a saved fit")
        simulator = parse_model(model or DEFAULT_MODEL)
        x = simulator._simulation_arguments(None)
        if not values and not simulator.fixed:
            raise SpecError(
                "Give a saved fit, or each parameter, as in: -p mu=0 -p omega=0.02 -p alpha=0.1 "
                "-p beta=0.88 -p nu=8"
            )
    else:
        refuse(["model"] if model else [], "with a saved fit")
        from bayesvol._api.loading import load_one

        fit = load_one(file)
        simulator, x = fit.model, read_regressors(future, fit)
        x |= simulator._simulation_arguments(fit._estimate)
        values |= {k: v for k, v in fit.params.items() if values.keys().isdisjoint(keys_for(k))}
    seed = check_seed(seed)
    table = simulator.simulate(values, n, seed=seed, **x)
    about = {"model": simulator.name, "seed": seed, "params": values}
    Output(json=as_json, csv=not as_json).show(Result({"simulation": Section(table)}, values=about))
    return True


def describe(
    file: File = None,
    *,
    lags: Annotated[int | None, flag("Lags in the tests.", "N", default="12")] = None,
    output: Output,
    reader: Reader,
) -> bool:
    """Describe returns before a fit: moments, tests for ARCH effects, likely orders."""
    description = bayesvol.describe(reader.read(file)[0], lags=lags)
    output.show(from_tables(description, {"Data": description.title}))
    return True


def cache(clear: Annotated[bool, flag("Remove every kernel.", None, "--clear")] = False) -> bool:
    """Show or clear the cache of compiled kernels. BAYESVOL_CACHE moves it."""
    print(f"Folder   {cache_folder()}")
    if clear:
        print(f"Removed  {clear_cache()}")
    entries = cache_entries()
    size = sum(file.stat().st_size for x in entries for file in x.rglob("*") if file.is_file())
    print(f"Kernels  {len(entries)}, {size / 1e6:.1f} MB")
    return True
