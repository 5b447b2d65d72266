"""What to try when a check fails, given what the model has already."""

from ..._graph.specification import group_of
from ..._kernel.engine import Engine


def advice_for(engine: Engine) -> dict[str, str]:
    """A sentence for each kind of failure."""
    groups = {group_of(name).rpartition(".")[2] for name in engine.names}
    means = [name for name in engine.names if name.rpartition(".")[2] == "mu"]
    advice = {
        "mean": "Add an AR or MA term, or a regressor, to the mean.",
        "variance": "Add a lag to the variance, or try ComponentGARCH or FIGARCH.",
        "asymmetry": "Let losses and gains have different effects: try GJR, EGARCH or APARCH.",
        "law": "Try a law with heavier tails, or with skew: StudentT, GED or SkewT.",
        "location": "The residuals are not centred: give the model a free mean, with Constant().",
        "thin tails": "The model's tails are too heavy: try GED, which can have thin ones.",
        "stability": "Fit a shorter, later sample, or put a dummy for the break in x_variance.",
        "correlation": "Let the correlations move: try DCC.",
    }
    if "gamma" in groups:
        advice["asymmetry"] = "Try another form of asymmetry: EGARCH, APARCH, TARCH or GJR."
    if "skew" in groups:
        advice["law"] = "Try another of SkewT, SkewGED and JohnsonSU, and look for outliers."
    elif "nu" in groups:
        advice["law"] = "Try a skewed law (SkewT, SkewGED, JohnsonSU), and look at the QQ plot."
    if "asset" in engine.spec.dimensions:
        advice["law"] = (
            "The assets share one symmetric law. For the tails of one, fit it alone with SkewT."
            if "nu" in engine.names
            else "Try innovation=StudentT(), which has heavier tails."
        )
        advice["thin tails"] = "The shared law's tails are too heavy for this asset: fit it alone."
    if "mu" in groups and all(engine.spec.fixed_value(x) is None for x in means):
        advice["location"] = "The residuals are not centred on zero: try a skewed law, or in_mean."
    if "b" in engine.names:
        advice["correlation"] = "Try asymmetric correlations, fewer assets, or a shorter sample."
    return advice
