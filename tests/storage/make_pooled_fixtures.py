"""Wrote fixtures/format3: python -m tests.storage.make_pooled_fixtures. Never run it again."""

import json
from pathlib import Path

import bayesvol as bv
from tests.pooled.panels import simulated_panel

FOLDER = Path(__file__).parent / "fixtures" / "format3"
LENGTHS = (60, 150, 200)

if __name__ == "__main__":
    FOLDER.mkdir()
    series = simulated_panel(LENGTHS, seed=1)[0]
    pooled = bv.Pooled("garch-t").sample(series | {"flat": [0.0] * 50}, 40, chains=2, seed=1)
    pooled.save(FOLDER / "panel.nc")
    mode = pooled["S0"].model.map(series["S0"])
    mode.save(FOLDER / "member.nc")
    (FOLDER / "results.json").write_text(
        json.dumps(pooled.population()["typical"].to_dict()) + "\n"
    )
