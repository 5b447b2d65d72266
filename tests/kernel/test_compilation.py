"""Only a new model structure compiles anything, and only once on a machine."""

import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from numba.core import event

import bayesvol as bv
from bayesvol._graph.trace import Trace
from bayesvol._kernel import cache
from bayesvol._kernel.kernel import generate

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")

# Numba announces "numba:compile" for jitted functions only, and kernels are C functions.
COMPILER_PASS = "numba:run_pass"


def work_of(job):
    """Compiler passes run, and kernels that were new to the process."""
    before = len(cache._LOADED)
    with event.install_recorder(COMPILER_PASS) as recorder:
        job()
    return len(recorder.buffer), len(cache._LOADED) - before


def sample(y, x_mean=None, **options):
    model = bv.Model(bv.GARCH(), bv.StudentT(), **options)
    return model.sample(y, 20, tune=30, chains=1, seed=1, x_mean=x_mean)


def test_the_count_sees_a_kernel_being_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVOL_CACHE", str(tmp_path))
    source = "from numba import cfunc\nkernel = cfunc('int64()')(lambda: 271828)"
    passes, kernels = work_of(lambda: cache.load(source))
    assert passes > 0
    assert kernels == 1


def test_a_kernel_is_spared_the_passes_that_it_does_not_need(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVOL_CACHE", str(tmp_path))
    source = generate(bv.Model()._prepare(np.sin(np.arange(200)), {})[0].trace.likelihood()).text
    with event.install_recorder(COMPILER_PASS) as recorder:
        cache.load(source + "# A source that no other test has loaded.")
    passes = {x.data["name"] for _, x in recorder.buffer}
    assert "native_lowering [kernel]" in passes
    assert not passes & {"reconstruct_ssa [kernel]", "nopython_rewrites [kernel]"}


def test_new_data_of_another_length_and_scale_compile_nothing(sp500):
    def use(y):
        fit = sample(y)
        fit.volatility()
        fit.forecast(3, seed=1).value_at_risk(0.05)
        fit.model.mle(y).std_errors("robust")
        fit.model.map(y)

    use(sp500.iloc[:300])
    assert work_of(lambda: use(sp500.to_numpy()[-777:] / 100)) == (0, 0)


def test_other_prior_settings_and_fixed_values_compile_nothing(sp500):
    def use(mu, rate, hold_back):
        priors = {"nu": bv.Prior("Gamma", alpha=2, beta=rate)}
        return sample(sp500.iloc[:300], priors=priors, fixed={"mu": mu}, hold_back=hold_back)

    use(0.0, 0.1, 0)
    assert work_of(lambda: use(0.125, 5.0, 10)) == (0, 0)
    # The shared code uses the new numbers, not those that it was made with.
    tight, loose = use(0.125, 5.0, 0).params, use(0.0, 0.1, 0).params
    assert (tight["mu"], loose["mu"]) == (0.125, 0.0)
    assert tight["nu"] < 4 < loose["nu"]


def test_other_regressor_names_compile_nothing(sp500):
    x = np.random.default_rng(1).normal(size=(300, 2))
    y = sp500.to_numpy()[:300]
    sample(y, pd.DataFrame(x, columns=["a", "b"]))
    assert work_of(lambda: sample(y, pd.DataFrame(x, columns=["z", "rate, 10y"]))) == (0, 0)


def test_a_second_process_compiles_nothing(posterior):
    posterior.volatility()
    script = f"""
from numba.core import event
import bayesvol as bv
from bayesvol import _compat
_compat.arviz()  # Version 0.23 compiles a function of its own on import.
with event.install_recorder({COMPILER_PASS!r}) as recorder:
    bv.Model(bv.GARCH(), bv.StudentT()).sample(bv.load_example("nasdaq")[:300], 20).volatility()
print(len(recorder.buffer))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "0\n", done.stderr


def test_no_text_or_number_of_the_user_reaches_generated_source(sp500):
    def sources(name, number):
        x = pd.DataFrame({name: np.arange(300.0) % 5 * number}, sp500.index[:300])
        prior = bv.Prior("Normal", mu=number, sigma=number)
        model = bv.Model(priors={f"x_mean[{name}]": prior}, fixed={"mu": number}, start=number)
        engine, _ = model._prepare(sp500.iloc[:300].rename(name), {"x_mean": x, "x_variance": x})
        trace = Trace(engine.spec)
        programs = [trace.likelihood(), trace.end_states(), trace.filter(), trace.simulate()]
        return [generate(x).text for x in (*programs, engine.coordinates("mcmc").program())]

    assert sources('"""\nprint("hello") # {0} é', 0.4321) == sources("plain", 0.75)


def test_pymc_draws_or_says_why_not_while_numba_is_switched_off(sp500, monkeypatch):
    prior = bv.Prior("Laplace", mu=7, b=1e-9)
    # PyTensor's Numba back end must not be imported first while the switch is off.
    bv.Model().to_pymc(sp500[:200])
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert prior._draw(np.random.default_rng(1), 3) == pytest.approx([7] * 3)
    with pytest.raises(bv.SpecError, match="NUMBA_DISABLE_JIT"):
        bv.Model().sample(sp500[:200], sampler="pymc")
