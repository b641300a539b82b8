"""The flights of a search, really flown."""

from itertools import pairwise
from math import hypot

import pytest

import beetle
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.workers import choose_workers
from beetle.studies.tune.cases import Case
from beetle.studies.tune.evaluator import Evaluator
from beetle.studies.tune.gains import scaled, searched
from beetle.studies.tune.study import Request, make_study
from beetle.studies.tune.verdict import holds


@pytest.mark.slow
def test_a_flight_is_that_of_beetle_run_and_a_lost_one_says_why(write, tmp_path):
    scenario = write("short.yaml", "path: [{t: 0, position: [0, 0, 0.7]}, {t: 1}]\n")
    study = make_study(Request([scenario], plant="measured"))
    start = searched(study.tuning)
    gains = scaled(start, [0.2] * len(start))
    with open_journal(tmp_path / "search", study.settings) as journal:
        evaluator = Evaluator(
            study.templates, choose_workers(1, None), journal, tmp_path / "seconds"
        )
        heavy, hopeless = Case("short", 3, {"mass_scale": 1.1}), Case("short", 3, {"mass_scale": 5})
        held, failed = evaluator.fly([(gains, heavy), ((), hopeless)])
    sets = {f"tuning.{key}": value for key, value in gains} | {"plant.mass_scale": 1.1}
    ticks = []
    run = beetle.run(scenario, plant="measured", seed=3, set=sets, out=None, progress=ticks.append)
    assert holds(held) and held.position_rmse_m == hypot(*run.rmse.position_m)
    thrusts = [tick.command.thrust for tick in ticks if tick.scored]
    moved = sum(abs(b[i] - a[i]) for a, b in pairwise(thrusts) for i in range(4))
    assert held.thrust_change_n_s == pytest.approx(moved / 4 / (0.01 * (len(thrusts) - 1)))
    assert not holds(failed) and not failed.lost and failed.end in failed.note
