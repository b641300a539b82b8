"""The example that goes from demonstrations to the serial link."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from beetle.flight.preparation import prepare

EXAMPLE = Path(__file__).parents[3] / "examples/learn_button"
# The real-time flight would fail on a loaded machine, so this is the example up to the campaign.
UP_TO_THE_CAMPAIGN = """
import learn, pathlib
learn.learn(*learn.record(4), "weights.npz")
learn.score("params.weights=weights.npz", 1, 1, pathlib.Path())
"""


@pytest.mark.slow
def test_a_policy_is_learnt_and_presses_the_button(tmp_path):
    pytest.importorskip("sklearn")
    program = f"import sys; sys.path.append({str(EXAMPLE)!r})\n{UP_TO_THE_CAMPAIGN}"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    (flights,) = tmp_path.glob("campaign-*/flights.jsonl")
    assert json.loads(flights.read_text())["passed"]

    weights = {"params.weights": tmp_path / "weights.npz"}
    shipped, scored, on_board = (
        prepare(scenario, set=sets).scenario.spec
        for scenario, sets in [
            ("button_press", {}),
            (EXAMPLE / "learnt_press.yaml", weights),
            (EXAMPLE / "on_the_board.yaml", weights),
        ]
    )
    assert scored.scatter == shipped.scatter
    assert set(shipped.expect.entries) < set(scored.expect.entries)
    assert (scored.params, scored.compliance) == (on_board.params, on_board.compliance)
