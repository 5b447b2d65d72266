import pytest

import bayesvol as bv
from bayesvol._api import search
from bayesvol._api.batch import samples_of_each

GRID = {"variances": "garch", "innovations": ["normal", bv.StudentT()]}


def test_it_ranks_what_single_fits_give(points, y):
    table = bv.search(y, **GRID, method="mle", ic="bic")
    assert table["bic"].to_dict() == pytest.approx(
        {"garch(1,1)-t": points["t"].bic, "garch(1,1)-normal": points["normal"].bic}
    )
    assert table.fits[table.index[0]].params.equals(points["t"].params)


def test_draws_depend_on_neither_the_other_models_nor_the_workers(y):
    both = bv.search(y, **GRID, ic="waic", seed=1, executor=2)
    one = bv.search(y, variances="garch", innovations="t", ic="waic", seed=1, executor=1)
    assert one.fits["garch(1,1)-t"].draws.equals(both.fits["garch(1,1)-t"].draws)


def test_the_grid_has_each_order_once_and_scores_the_same_dates(y):
    families = search._with_orders([bv.GJR(), bv.ARCH(), bv.EWMA()], [(1, 1), (1, 2), (3, 1)])
    models = search._models([families, [bv.Normal()], [bv.Constant()]], {"start": "conditional"})
    assert [name.removesuffix("-normal") for name in models] == [
        *("gjr(1,1,1)", "gjr(1,1,2)", "gjr(3,1,1)", "arch(1)", "arch(3)", "ewma")
    ]
    assert samples_of_each(models, y, {})[1] == 3


def test_every_fit_leaves_out_the_dates_that_the_longest_lag_needs(y):
    options = {"start": "conditional"}
    grid = {"variances": "arch", "innovations": "normal", "orders": [(1, 0), (2, 0)]}
    table = bv.search(y, **grid, options=options, method="mle")
    assert {fit.model._spec.unscored for fit in table.fits.values()} == {2}


def test_a_model_that_fails_is_reported_and_the_rest_are_ranked(y):
    with pytest.warns(bv.DataWarning, match="1 of 2 models"):
        table = bv.search(
            y.iloc[-50:], variances=["garch", "arch(30)"], innovations="normal", method="mle"
        )
    assert list(table.index) == ["garch(1,1)-normal"]
    assert "needs at least" in table.failures["arch(30)-normal"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variances": ["grach"]}, "Did you mean 'garch'"),
        ({"innovations": []}, "innovations is empty"),
        ({"orders": [1, 1]}, "orders must be pairs"),
        ({"options": {"begin": 1}}, "Unknown option"),
        ({"ic": "aic"}, "does not go with"),
    ],
)
def test_a_bad_grid_is_refused_before_any_fit(y, arguments, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.search(y, **arguments)
