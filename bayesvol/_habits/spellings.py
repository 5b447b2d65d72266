"""What users of other packages type, and what to write here. A key lists names with one answer."""

from typing import TypeVar

Answer = TypeVar("Answer")


def _by_name(table: dict[str, Answer]) -> dict[str, Answer]:
    return {name: answer for names, answer in table.items() for name in names.split()}


# Classes, in lower case, as a spec would have them.
CLASSES = _by_name({
    "sgarch": "GARCH",
    "gjrgarch gjr_garch": "GJR",
    "tgarch zarch": "TARCH",
    "csgarch cgarch": "ComponentGARCH",
    "realgarch realisedgarch": "RealizedGARCH",
    "fgarch allgarch": "FamilyGARCH",
    "nagarch": "NGARCH",
    "garchmidas garch_midas mfgarch": "MIDAS",
    "tegarch betategarch gas": "ScoreEGARCH",
    "harx": "HAR",
    "ewmavariance riskmetrics": "EWMA",
    "constantmean ls": "Constant",
    "zeromean": "Zero",
    "ar ma arx arima archinmean": "ARMA",
    "norm gaussian": "Normal",
    "std student studentst": "StudentT",
    "generalizederror": "GED",
    "snorm": "SkewNormal",
    "sstd skewstudent skewstudentt": "SkewT",
    "sged": "SkewGED",
    "jsu": "JohnsonSU",
    "arch_model ugarchspec": "Model",
    "ugarchroll": "backtest",
})  # fmt: skip

MODEL = _by_name({
    "fit estimate": "model.sample(y) for the posterior, or model.mle(y) for maximum likelihood",
    "find_MAP": "model.map(y)",
    "filter": "model.fix(y, params)",
    "forecast predict summary params": "model.sample(y) or model.mle(y) first: the fit that they "
    "return has the results",
    "volatility": "model.variance for the equation, or fit.volatility() for the fitted path",
    "sample_prior_predictive": "model.sample_prior()",
    "loglike loglikelihood": "model.fix(y, params).loglik",
})  # fmt: skip

FIT = _by_name({
    "conditional_volatility sigma": 'fit.volatility()["mean"]',
    "conditional_variance": 'fit.volatility(), whose "median" squared is the variance',
    "resid": "fit.residuals()",
    "std_resid standardized_residuals standardised_residuals resid_pearson":
        "fit.residuals(standardized=True)",
    "fittedvalues fitted": 'fit.path("mean")',
    "coef coefficients": "fit.params",
    "std_err bse": "fit.std_errors()",
    "tvalues": 'fit.summary()["z"]',
    "pvalues": "fit.p_values()",
    "conf_int confint": "fit.intervals(0.95), which takes the coverage and not alpha",
    "param_cov cov_params vcov": "fit.covariance_of_estimates()",
    "loglikelihood log_likelihood llf": "fit.loglik",
    "num_params": "len(fit.params)",
    "convergence_flag": "fit.converged",
    "predict get_forecast": "fit.forecast(horizon)",
    "append extend": "fit.update(new_returns)",
    "arch_lm_test rsquared test_serial_correlation test_normality plot_diagnostics":
        "fit.diagnose()",
    "hedgehog_plot": "fit.plot.forecast()",
    "persistence half_life halflife uncvariance unconditional_variance": "fit.implied()",
    "simulate": "fit.model.simulate(fit.params, n), or fit.forecast(horizon).returns",
    "posterior trace": "fit.draws, or fit.idata.posterior",
    "sample_stats": "fit.idata.sample_stats",
    "sample_posterior_predictive posterior_predictive": "fit.to_idata(predictive=True)",
    "to_netcdf": "fit.save(path)",
})  # fmt: skip

FORECAST = _by_name({
    "predicted_mean": "forecast.mean",
    "residual_variance": "forecast.variance",
    "simulations": "forecast.returns",
    "conf_int": "forecast.quantile(prob)",
    "summary summary_frame": "forecast.table()",
    "var VaR": "forecast.value_at_risk(level), or forecast.variance",
    "es ES cvar CVaR": "forecast.expected_shortfall(level)",
    "plot": "fit.plot.forecast(forecast)",
})  # fmt: skip

# Keywords. An answer counts where the function takes the argument that it starts with.
ARGUMENTS: dict[str, tuple[str, ...]] = _by_name({
    "dist distribution distribution_model": (
        "innovation, as in bv.Model(bv.GARCH(), bv.StudentT())", "innovations", "law",
    ),
    "vol volatility variance_model": ("variance, as in bv.Model(bv.EGARCH())", "variances"),
    "p o q power": ("variance for the orders, as in bv.Model(bv.GJR(p=1, o=1, q=1))",),
    "lags": ("mean, as in bv.Model(mean=bv.ARMA(ar=1))",),
    "fixed_pars": ("fixed",),
    "random_seed random_state rng": ("seed",),
    "x exog": ("x_mean, or x_variance for the variance equation",),
    "data endog observed": ("y",),
    "standardised standardize standardise": ("standardized",),
    "annualise annualised annualized": ("annualize",),
    "cov_type errors kind": ("errors", "kind"),
    "k_regimes": ('regimes, a list of models such as ["garch", "garch"], and give it no data',),
    "alpha": ("prob, which is the coverage: 1 - alpha", "level"),
    "confidence": ("level, which is the tail's probability: 0.01 for 99%", "prob"),
    "hdi_prob ci_prob": ("prob",),
    "steps n_ahead h": ("horizon",),
    "start": ("origin for one earlier date, or bv.backtest for a forecast from every date",),
    "simulations": ("paths",),
    "method": ('shocks="residuals" for the bootstrap; closed forms are used where they exist',),
    "nobs": ("n",),
    "progressbar": ("progress",),
    "nuts_sampler": ("sampler",),
    "n_jobs": ("cores", "executor"),
    "warmup num_warmup": ("tune",),
})  # fmt: skip

# Keywords that have no counterpart.
UNNEEDED = _by_name({
    "rescale": "The returns may be in any units, and results come back in them.",
    "disp update_freq": "A point fit prints nothing.",
    "show_warning": "Filter bv.ConvergenceWarning with the warnings module.",
    "cov_type": 'Choose afterwards, as in fit.summary(errors="robust").',
    "first_obs last_obs": "Slice the returns. bv.backtest forecasts out of sample.",
    "starting_values start_params initvals": "The optimiser screens starting values of its own.",
    "backcast": "The model's start= sets the first variance.",
    "x exog": "Regressors go to sample, mle and forecast, as x_mean= or x_variance=.",
    "y data endog": "A model takes no data: the returns go to model.sample(y) or model.mle(y).",
    "return_inferencedata idata_kwargs": "fit.idata is the fit for ArviZ.",
    "reindex align": "A forecast has a row for each step ahead.",
})  # fmt: skip

# Keywords that are given to a variance, an innovation or a mean.
PARAMETERS = _by_name({
    "nu df shape eta": "nu",
    "skew xi lam": "skew",
    **{x: x for x in ("omega", "alpha", "beta", "gamma", "delta", "d", "phi", "rho", "decay")},
})  # fmt: skip
SETTINGS = _by_name({
    "o": "Asymmetry terms belong to GJR, TARCH, APARCH and EGARCH, as in bv.GJR(p=1, o=1, q=1).",
    "power": "For a power of 1 use bv.TARCH, and for any other bv.APARCH.",
    "p q order lags": "The orders are p lagged shocks and q lagged variances in bv.GARCH(p, q), "
    "and bv.ARMA(ar, ma) for the mean.",
    "mu sigma loc scale": "Every innovation has mean 0 and variance 1. A prior is written "
    'bv.Prior("Normal", mu=0, sigma=1), and a value bv.Model(fixed={"mu": 0.1}).',
    "dist distribution vol volatility mean": "The parts go side by side, as in "
    "bv.Model(bv.GARCH(), bv.StudentT(), bv.Constant()).",
    "y data": UNNEEDED["y"],
    "seed": "The seed goes to model.sample and model.simulate.",
})  # fmt: skip
