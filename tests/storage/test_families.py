"""A saved fit of any family keeps the results that it had, whatever becomes of the priors.

`make_family_fixtures.py` wrote the files, and recorded those results at the time.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesvol as bv
from bayesvol._storage import netcdf
from tests.storage.make_family_fixtures import results

RECORDED = {
    page.with_name(f"{name}.nc"): found
    for page in sorted(Path(__file__).parent.glob("fixtures/*/*/results.json"))
    for name, found in json.loads(page.read_text()).items()
}
# Standard errors come from finite differences.
TOLERANCES = {"hessian": 1e-4, "robust": 1e-4}


def assert_as_recorded(fit, recorded):
    found = results(fit)
    assert found.keys() == recorded.keys()
    for name, values in recorded.items():
        np.testing.assert_allclose(found[name], values, TOLERANCES.get(name, 1e-9), err_msg=name)


# One of the fits had no standard errors.
@pytest.mark.filterwarnings("ignore:The likelihood is flat")
@pytest.mark.parametrize("stored", RECORDED, ids=lambda x: f"{x.parts[-3]}-{x.stem}")
def test_results_are_kept_and_survive_saving_again(stored, reloaded):
    before = stored.read_bytes()
    assert f"format{netcdf.unpack(stored)[0]['format']}" == stored.parts[-3]
    fit = bv.load(stored)
    assert_as_recorded(fit, RECORDED[stored])
    assert_as_recorded(reloaded(fit), RECORDED[stored])
    assert stored.read_bytes() == before
