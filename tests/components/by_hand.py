"""Every model as a plain loop over SciPy's densities. It shares no code with the package."""

from functools import partial

import numpy as np
from scipy import integrate, signal, special, stats

import bayesvol as bv


def density(innovation, par):
    """The density of z."""
    name, nu, skew = type(innovation).__name__, par.get("nu"), par.get("skew")
    if name == "JohnsonSU":
        return _standardised(stats.johnsonsu(-skew, nu))
    family = {"Normal": stats.norm, "StudentT": stats.t, "T": stats.t, "GED": stats.gennorm}
    family = family[name.removeprefix("Skew")]
    base = _standardised(family() if nu is None else family(nu))
    if skew is None:
        return base
    size = abs_mean(base)
    m = size * (skew - 1 / skew)
    v = np.sqrt((1 - size**2) * (skew**2 + skew**-2) + 2 * size**2 - 1)
    return lambda z: 2 * v / (skew + 1 / skew) * base((v * z + m) * skew ** -np.sign(v * z + m))


def abs_mean(pdf):
    """Twice the mean of the positive part, since z has mean 0."""
    return 2 * integrate.quad(lambda z: z * pdf(z), 0, np.inf, epsabs=1e-12, epsrel=1e-12)[0]


def _standardised(law):
    mean, sd = law.mean(), law.std()
    return lambda z: sd * law.pdf(mean + sd * z)


def garch_log_likelihood(y, mu, omega, alpha, beta, nu=None):
    """The total for GARCH(1,1), normal or t, quick enough to be maximised."""
    e = y - mu
    v = np.mean(e**2)
    h = signal.lfilter([1], [1, -beta], omega + alpha * np.r_[v, e[:-1] ** 2], zi=[beta * v])[0]
    if nu is None:
        return stats.norm.logpdf(e, scale=np.sqrt(h)).sum()
    return stats.t.logpdf(e, nu, scale=np.sqrt(h * (nu - 2) / nu)).sum()


def log_likelihood(model, y, par, x_mean=None, x_variance=None, realized=None, x_long_run=None):
    """A term for each scored date. ``m`` is the long-run component, or the realized variance."""
    given = None if realized is None else realized[y.index].to_numpy()
    if x_long_run is not None:
        given = long_run_variance(model.variance, par, x_long_run, y.index)
    y, par, settings = np.asarray(y), dict(par), model._arguments()
    start, pdf = settings["start"], density(model.innovation, par)
    order = max(1, *(np.max(getattr(model.variance, letter, 0)) for letter in "poq"))
    pinned = {"presample": 0, "backcast": 0, "zero": 0, "first": order, "conditional": order}
    explained = par.get("mu", 0.0) + _regression(par, "x_mean", x_mean, len(y))
    shift = _regression(par, "x_variance", x_variance, len(y))
    ar = _averaged(par, "har") if isinstance(model.mean, bv.HAR) else _lags(par, "ar")
    ma = _lags(par, "ma")
    plain = signal.lfilter([1, *-ar], [1, *ma], y - explained)
    first = _first_variance(model, start, par, y, plain) ** 0.5
    in_logs = dict.fromkeys([bv.EGARCH, bv.LogGARCH, bv.ScoreEGARCH, bv.RealizedGARCH], 0)
    power = par.get("delta", {bv.TARCH: 1, **in_logs}.get(type(model.variance), 2))
    known = {"pdf": pdf, "size": abs_mean(pdf), "losses": _losses(pdf), "given": given}
    u, e, s, m = np.zeros((4, len(y)))

    def past(t, term, lag, before=None):
        if t >= lag and np.isnan(y[t - lag]):
            return _expected(pdf, s[t - lag], lambda x: term(x, s[t - lag], m[t - lag]))
        if t >= lag:
            return term(e[t - lag], s[t - lag], m[t - lag])
        if before is not None:
            return before
        is_averaged = start in ("presample", "first", "conditional")
        return np.mean(term(plain if is_averaged else np.array([-first, first]), first, first**2))

    for t in range(len(y)):
        level, m[t] = _equation(model, par, partial(past, t), t, y.var(), first, **known)
        level += shift[t]
        s[t] = level ** (1 / power) if power else np.exp(level / 2)
        if t < pinned.get(start, 1):
            s[t], m[t] = first, first**2 if given is None else m[t]
        risk = {None: 0, "sd": s[t], "variance": s[t] ** 2, "log": np.log(s[t] ** 2)}
        premium = par.get("in_mean", 0) * risk[getattr(model.mean, "in_mean", None)]
        expected = _dot(ar, u[:t]) + _dot(ma, e[:t])
        u[t] = expected if np.isnan(y[t]) else y[t] - explained[t] - premium
        e[t] = u[t] - expected
    terms, z = np.log(pdf(e / s) / s), e / s
    if realized is not None:
        news = par["tau[1]"] * z + par["tau[2]"] * (z**2 - 1)
        usual = par["xi"] + par["phi"] * np.log(s**2)
        terms += stats.norm.logpdf(np.log(given), usual + news, par["sigma_u"])
    unscored = max(settings["hold_back"], order * (start == "conditional"))
    return terms[unscored:][np.isfinite(y[unscored:])]


def long_run_variance(variance, par, x, dates):
    """MIDAS's tau on these dates, from a series with a PeriodIndex."""
    lags = np.arange(1, variance.lags + 1)
    weights = (1 - lags / (variance.lags + 1)) ** (par["w2"] - 1)
    slow = sum(
        w * x.shift(j + variance.publication_lag) for j, w in zip(lags, weights, strict=True)
    )
    slow = slow[dates.to_period(x.index.freq)].to_numpy() / weights.sum()
    return np.exp(par["level"] + par["theta"] * slow)


def _expected(pdf, s, term):
    halves = [(-np.inf, 0), (0, np.inf)]
    return sum(integrate.quad(lambda z: term(s * z) * pdf(z), *x, epsrel=1e-12)[0] for x in halves)


def _losses(pdf):
    return integrate.quad(lambda z: z**2 * pdf(z), -np.inf, 0, epsrel=1e-12)[0]


def _score(pdf, z):
    """By differences of the fourth order, with steps that never cross 0."""
    near, far = (np.log(pdf(z * np.exp(x)) / pdf(z * np.exp(-x))) for x in (1e-3, 2e-3))
    return -(8 * near - far) / 12e-3 - 1


def _equation(model, par, past, t, data_variance, first, *, pdf, size, losses, given):
    """The right-hand side of the recursion, and the long-run component if there is one."""
    variance, omega = model.variance, par.get("omega")

    def total(group, term, before=None):
        return sum(c * past(term, i, before) for i, c in enumerate(_lags(par, group), 1) if c)

    match variance:
        case bv.ARCH() | bv.GARCH() | bv.IGARCH() | bv.GJR() | bv.TARCH():
            k = 1 if isinstance(variance, bv.TARCH) else 2
            level = omega + total("alpha", lambda e, s, m: abs(e) ** k)
            level += total("gamma", lambda e, s, m: abs(e) ** k * (e < 0))
            level += total("beta", lambda e, s, m: s**k)
        case bv.ConstantVariance():
            level = omega
        case bv.EWMA():
            level = past(lambda e, s, m: (1 - par["decay"]) * e**2 + par["decay"] * s**2, 1)
        case bv.APARCH():
            delta = par["delta"]
            before = first**delta if model._arguments()["start"] == "backcast" else None
            level = omega + total("beta", lambda e, s, m: s**delta)
            for i, alpha in enumerate(_lags(par, "alpha"), 1):
                g = par.get(f"gamma[{i}]", 0)
                level += alpha * past(lambda e, s, m, g=g: (abs(e) - g * e) ** delta, i, before)
        case bv.LogGARCH():
            offset = variance.offset * data_variance
            level = omega + total("alpha", lambda e, s, m: np.log(e**2 + offset))
            level += total("beta", lambda e, s, m: np.log(s**2))
        case bv.EGARCH():
            level = omega + total("alpha", lambda e, s, m: abs(e / s) - size, 0)
            level += total("gamma", lambda e, s, m: e / s, 0)
            level += total("beta", lambda e, s, m: np.log(s**2))
        case bv.ComponentGARCH():
            rho, phi = par["rho"], par["phi"]
            trend = omega + past(lambda e, s, m: rho * (m - omega) + phi * (e**2 - s**2), 1)
            level = trend + total("alpha", lambda e, s, m: e**2 - m)
            level += total("gamma", lambda e, s, m: (e < 0) * (e**2 - m))
            return level + total("beta", lambda e, s, m: s**2 - m), trend
        case bv.HARCH():
            weights = enumerate(_averaged(par, "alpha"), 1)
            level = omega + sum(w * past(lambda e, s, m: e**2, i) for i, w in weights)
        case bv.NGARCH() | bv.FamilyGARCH():
            eta, gamma, delta = par["eta[1]"], par.get("gamma[1]", 0), par.get("delta", 2)
            level = omega + total("beta", lambda e, s, m: s**delta)
            level += total(
                "alpha", lambda e, s, m: (s * (abs(e / s - eta) - gamma * (e / s - eta))) ** delta
            )
        case bv.RealizedGARCH():
            level = omega + total("alpha", lambda e, s, m: np.log(m), np.log(given).mean())
            return level + total("beta", lambda e, s, m: np.log(s**2)), given[t]
        case bv.MIDAS():
            alpha, gamma, beta = (_lags(par, k).sum() for k in ("alpha", "gamma", "beta"))
            short = 1 - alpha - gamma * losses - beta + total("alpha", lambda e, s, m: e**2 / m)
            short += total("gamma", lambda e, s, m: e**2 / m * (e < 0))
            return given[t] * (short + total("beta", lambda e, s, m: s**2 / m)), given[t]
        case bv.ScoreEGARCH():
            u = past(lambda e, s, m: _score(pdf, e / s), 1, 0)
            leverage = past(lambda e, s, m: np.sign(-e) * (_score(pdf, e / s) + 1), 1, 0)
            whole, slow = past(lambda e, s, m: np.log(s) - omega, 1), 0
            if variance.components == 2:
                slow = past(lambda e, s, m: np.log(m) / 2 - omega, 1)
            last = "[2]" * (variance.components == 2)
            quick = par[f"phi{last}"] * (whole - slow) + par[f"kappa{last}"] * u
            trend = omega + par.get("phi[1]", 0) * slow + par.get("kappa[1]", 0) * u
            return 2 * (trend + quick + par["gamma"] * leverage), np.exp(2 * trend)
        case bv.CHARMA():
            level = omega + _quadratic(par, "G", variance.p, past, lambda e, s, m: e, 0)
            level += _quadratic(par, "D", variance.q, past, lambda e, s, m: s, None)
        case bv.FIGARCH():
            k, beta = np.arange(variance.truncation + 1), par.get("beta", 0)
            difference = special.binom(par["d"], k) * (-1.0) ** k
            weights = -signal.lfilter([1, -par.get("phi", 0)], [1, -beta], difference)
            level = omega / (1 - beta)
            level += sum(weights[i] * past(lambda e, s, m: e**2, i) for i in k[1:])
    return level, np.nan


def _quadratic(par, matrix, order, past, term, before):
    total = 0
    for i in range(1, order + 1):
        total += par[f"{matrix}[{i}, {i}]"] * past(lambda *x: term(*x) ** 2, i)
        for j in range(1, i):
            total += 2 * par[f"{matrix}[{j}, {i}]"] * past(term, i, before) * past(term, j, before)
    return total


def _first_variance(model, start, par, y, residuals):
    if start == "backcast":
        power = 1 if isinstance(model.variance, bv.TARCH) else 2
        head = abs(y - y.mean() * ("mu" in par))[:75]
        return np.average(head**power, weights=0.94 ** np.arange(len(head))) ** (2 / power)
    if start == "unconditional":
        losses = _losses(density(model.innovation, par))
        alpha, gamma, beta = (_lags(par, group).sum() for group in ("alpha", "gamma", "beta"))
        return par["omega"] / (1 - alpha - gamma * losses - beta)
    if start == "zero":
        return 0.0
    return np.mean(residuals**2) if isinstance(start, str) else start


def _members(par, group):
    return {k[len(group) + 1 : -1]: x for k, x in par.items() if k.startswith(f"{group}[")}


def _lags(par, group):
    """A coefficient for every lag up to the longest."""
    known = {int(lag): x for lag, x in _members(par, group).items()}
    return np.array([known.get(lag, 0.0) for lag in range(1, max(known, default=0) + 1)])


def _averaged(par, group):
    """The same, if each coefficient is that of an average up to its lag."""
    each = _lags(par, group) / np.arange(1, len(_lags(par, group)) + 1)
    return each[::-1].cumsum()[::-1]


def _dot(coefficients, history):
    return sum(c * x for c, x in zip(coefficients, history[::-1], strict=False))


def _regression(par, role, x, count):
    return np.zeros(count) if x is None else np.asarray(x) @ [*_members(par, role).values()]
