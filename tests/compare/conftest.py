import pytest

import bayesvol as bv


@pytest.fixture(scope="session")
def y(sp500):
    return sp500.iloc[-500:]


@pytest.fixture(scope="session")
def models():
    return {"normal": bv.Model(), "t": bv.Model(bv.GARCH(), bv.StudentT())}


@pytest.fixture(scope="session")
def posteriors(models, y):
    return {name: model.sample(y, seed=1) for name, model in models.items()}


@pytest.fixture(scope="session")
def points(models, y):
    return {name: model.mle(y) for name, model in models.items()}
