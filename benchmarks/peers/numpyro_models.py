"""NumPyro in 64 bits. Only the recursion is inside ``lax.scan``; the rest is vectorised.

Import this in a new process, before anything has used JAX.
"""

import time
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import lax
from jax.scipy.special import gammaln
from numpyro.infer import MCMC, NUTS, init_to_median

from benchmarks.peers.problem import Chains, PeerRun

Data = dict[str, Any]


def garch_t(data: Data) -> None:
    e, nu = _residuals(data), 2 + _fraction(data, "nu", dist.LogNormal)
    alpha = _fraction(data, "alpha", dist.Beta)
    beta = _fraction(data, "beta", dist.Beta) * (1 - alpha)
    h = _variance(data, e, alpha * e**2, alpha, beta)
    numpyro.sample("e", _standard_t(nu, jnp.sqrt(h)), obs=e)


def gjr_skewt(data: Data) -> None:
    e, nu = _residuals(data), 2 + _fraction(data, "nu", dist.LogNormal)
    skew, abs_mean = _fraction(data, "skew", dist.LogNormal), _abs_mean(nu)
    m = abs_mean * (skew - 1 / skew)
    v = jnp.sqrt(skew**2 + skew**-2 - 1 - m**2)
    c = 2 / (skew + 1 / skew)

    def log_density(w: Any) -> Any:
        """Of w = v z + m."""
        return jnp.log(c) + _standard_t(nu).log_prob(w * jnp.where(w < 0, skew, 1 / skew))

    # E[z^2 [z < 0]]: in closed form up to the mode, and by quadrature from there to the mean.
    nodes, weights = data["nodes"], data["weights"]
    between = m**3 * (weights * (1 - nodes) ** 2) @ jnp.exp(log_density(m * nodes))
    losses = (c / (2 * skew) * (skew**-2 + 2 * m * abs_mean / skew + m**2) + between) / v**2

    from_gains = _fraction(data, "alpha", dist.Beta)
    from_losses = _fraction(data, "gamma", dist.Beta) * (1 - from_gains)
    load = from_gains + from_losses
    beta = _fraction(data, "beta", dist.Beta) * (1 - load)
    shocks = jnp.where(e < 0, from_losses / losses, from_gains / (1 - losses)) * e**2
    stretch = v * lax.rsqrt(_variance(data, e, shocks, load, beta))
    numpyro.factor("e", jnp.sum(log_density(stretch * e + m) + jnp.log(stretch)))


def egarch_t(data: Data) -> None:
    e, nu = _residuals(data), 2 + _fraction(data, "nu", dist.LogNormal)
    alpha, gamma = _fraction(data, "alpha", dist.Gamma), _fraction(data, "gamma", dist.Normal)
    beta = 2 * _fraction(data, "beta", dist.Beta) - 1
    width = jnp.sqrt((1 - beta) ** 2 + (0.1 * alpha) ** 2 + 1e-6)
    omega = 2 * (1 - beta) * jnp.log(data["scale"]) + width * _fraction(data, "omega", dist.Normal)
    intercept = omega - alpha * _abs_mean(nu)

    def step(level: Any, shock: Any) -> tuple[Any, Any]:
        return intercept + shock * jnp.exp(-level / 2) + beta * level, level

    first = omega + beta * jnp.log(jnp.mean(e**2))
    _, level = lax.scan(step, first, alpha * jnp.abs(e) + gamma * e)
    numpyro.sample("e", _standard_t(nu, jnp.exp(level / 2)), obs=e)


def sample(name: str, data: Data, chains: Chains) -> PeerRun:
    numpyro.enable_x64()
    numpyro.set_host_device_count(chains.count)
    model = {x.__name__: x for x in (garch_t, gjr_skewt, egarch_t)}[name]

    def chain(key: Any) -> Any:
        kernel = NUTS(model, dense_mass=chains.dense, init_strategy=init_to_median)
        mcmc = MCMC(kernel, num_warmup=chains.tune, num_samples=chains.draws, progress_bar=False)
        mcmc.run(key, data, extra_fields=("potential_energy", "diverging"))
        return mcmc.get_samples(), mcmc.get_extra_fields()

    # MCMC's own parallel mode compiles on every run. This way the time of a warm run is seen.
    keys, start = jax.random.split(jax.random.PRNGKey(1), chains.count), time.perf_counter()
    compiled = jax.pmap(chain).lower(keys).compile()
    ready = time.perf_counter()
    fractions, extra = jax.device_get(compiled(keys))
    seconds, divergent = time.perf_counter() - ready, int(extra["diverging"].sum())
    return PeerRun(fractions, -extra["potential_energy"], divergent, seconds, ready - start)


def _fraction(data: Data, name: str, family: Any) -> Any:
    return numpyro.sample(name, family(*data[f"prior_{name}"]))


def _residuals(data: Data) -> Any:
    return data["y"] - (data["centre"] + data["scale"] * _fraction(data, "mu", dist.Normal))


def _variance(data: Data, e: Any, shocks: Any, load: Any, beta: Any) -> Any:
    width = jnp.sqrt((1 - load - beta) ** 2 + (0.15 * load) ** 2 + 1e-6)
    omega = data["scale"] ** 2 * width * _fraction(data, "omega", dist.LogNormal)
    first = omega + shocks.mean() + beta * jnp.mean(e**2)
    return lax.scan(lambda h, drive: (drive + beta * h, h), first, omega + shocks)[1]


def _standard_t(nu: Any, volatility: Any = 1.0) -> Any:
    return dist.StudentT(nu, 0.0, volatility * jnp.sqrt((nu - 2) / nu), validate_args=False)


def _abs_mean(nu: Any) -> Any:
    return jnp.sqrt((nu - 2) / jnp.pi) * jnp.exp(gammaln((nu - 1) / 2) - gammaln(nu / 2))
