import pytest
from matplotlib.figure import Figure

import bayesvol as bv


@pytest.fixture
def ax():
    return Figure(figsize=(5, 3), dpi=40).subplots()


@pytest.fixture(scope="session")
def point(sp500):
    return bv.Model().mle(sp500)
