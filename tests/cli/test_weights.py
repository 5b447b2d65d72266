"""The flag for weights that change by date."""

import numpy as np

from tests.backtest.test_weights import TABLE, Y


def test_weights_from_a_file_or_from_the_model(run):
    Y[:422].to_csv("y.csv")
    TABLE.to_csv("w.csv")
    words = "backtest y.csv --all-columns -m dcc:garch-t --method map --initial 400 --workers 1"
    words += " --refit-every 50 --weights"
    outcomes = run(f"{words} w.csv --json").table("forecasts")["outcome"]
    np.testing.assert_allclose(outcomes, (TABLE * Y).sum(axis=1)[400:422])
    own = run(f"{words} minimum_variance --json")
    np.testing.assert_allclose(
        own.table("forecasts")["outcome"], np.vecdot(own.table("weights"), Y[400:422].to_numpy())
    )
    assert "--weight NAME=W" in run(f"{words} A=1").err
    assert "--weight cannot be used with --weights" in run(f"{words} w.csv --weight A=1").err
    assert "one series" in run("backtest --example sp500 --weights minimum_variance").err
