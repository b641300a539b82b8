"""Ranges, draws, statistics and the journal: all of a campaign that needs no flight."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from beetle.errors import InputError
from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.journal import open_journal
from beetle.studies.campaign.ranges import draw, load_ranges, parts
from beetle.studies.campaign.statistics import (
    chance_correlation,
    pass_interval,
    rank_correlation,
)
from beetle.studies.campaign.summary import summarise


def outcome(seed, position=0.01, attitude=1.0, end="completed", passed=True, scenario="a"):
    return Outcome(scenario, seed, {}, f"run {seed}", end, passed, False, position, attitude)


@pytest.mark.parametrize(("passed", "flights"), [(1, 2), (7, 10), (99, 100), (1, 1000)])
def test_each_end_of_the_interval_leaves_its_binomial_tail(passed, flights):
    low, high = pass_interval(passed, flights)
    assert stats.binom.sf(passed - 1, flights, low) == pytest.approx(0.025)
    assert stats.binom.cdf(passed, flights, high) == pytest.approx(0.025)


def test_no_failure_is_no_certainty():
    assert pass_interval(100, 100) == pytest.approx((0.025**0.01, 1))
    assert pass_interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01))


def test_rank_correlation_is_spearmans_with_ties():
    x, y = np.random.default_rng(0).integers(0, 8, (2, 50))
    assert rank_correlation(x, x + y) == pytest.approx(stats.spearmanr(x, x + y).statistic)
    assert rank_correlation([1, 1, 1], [1, 2, 3]) is None


def test_chance_passes_its_level_one_time_in_twenty():
    samples = np.random.default_rng(0).random((2000, 2, 50))
    beyond = [abs(rank_correlation(x, y)) > chance_correlation(50) for x, y in samples]
    assert np.mean(beyond) == pytest.approx(0.05, abs=0.015)


def test_the_robustness_draws_fill_their_ranges_evenly_and_independently():
    stated = {
        "mass_scale": (0.9, 1.1),
        "cog_offset": (-0.015, 0.015),
        "rotor_gains": (0.9, 1.1),
        "servo_zeros_deg": (-3, 3),
        "servo_lag_scale": (1, 2),
        "command_delay": (0, 0.03),
        "noise_scale": (1, 3),
    }
    ranges = load_ranges("robustness")
    rows = [parts(draw(ranges, "cartwheel", seed)) for seed in range(1000)]
    table = np.array([list(row.values()) for row in rows]).T
    assert len(table) == 15
    for name, column in zip(rows[0], table, strict=True):
        low, high = stated[name.split()[0]]
        assert low <= column.min() and column.max() <= high
        assert stats.kstest(column, "uniform", (low, high - low)).pvalue > 1e-3
    assert abs(np.corrcoef(table) - np.eye(15)).max() < 0.13


def test_another_range_changes_no_draw():
    alone = draw(load_ranges(None, ["plant.mass_scale=0.9,1.1"]), "a", 3)
    among = draw(load_ranges("robustness", ["plant.servo_counts=100,200"]), "a", 3)
    assert alone["mass_scale"] == among["mass_scale"]
    assert isinstance(among["servo_counts"], int)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mas_scale: [1, 2]", "did you mean 'mass_scale'"),
        ("mass_scale: [2, 1]", "above the high"),
        ("mass_scale: [0, 1]", "must lie between"),
        ("cog_offset: [-15, 15]", "must lie between"),
        ("mass_scale: [.nan, 1]", "nan"),
        ("mass_scale: 1", "expected a list"),
        ("noise_scale: [1, 3]", "noise_scale"),
    ],
)
def test_a_bad_range_is_named_with_its_line(tmp_path, line, message):
    path = tmp_path / "ranges.yaml"
    path.write_text(f"plant:\n  noise_scale: [1, 2]\n  {line}\n")
    with pytest.raises(InputError, match=rf"(?i)ranges.yaml:3: .*{message}"):
        load_ranges(str(path))


def test_ranges_saved_on_windows_read_alike(tmp_path):
    path = tmp_path / "ranges.yaml"
    path.write_bytes("plant:\r\n  command_delay: [1e-3, 3E-2]\r\n\r\n".encode("utf-16"))
    assert load_ranges(str(path)) == {"command_delay": (0.001, 0.03)}


def test_worst_cases_put_endings_before_failures_before_large_errors():
    flights = [
        outcome(0),
        outcome(1, attitude=5.0),
        outcome(2, position=0.05),
        outcome(3, passed=False),
        outcome(4, None, None, "crashed", False),
    ]
    summary = summarise(flights, planned=5)
    assert [worst.seed for worst in summary.worst] == [4, 3, 2, 1, 0]
    assert (summary.total.passed.count, summary.total.completed.count) == (3, 4)
    assert summary.total.position_rmse_m.max == 0.05


def test_an_unfinished_campaign_does_not_pass_and_mixed_code_is_noted():
    summary = summarise([outcome(0), replace(outcome(1), code="other")], planned=3)
    assert not summary.passed
    assert ["2 of 3" in summary.notes[0], "2 versions" in summary.notes[1]] == [True, True]


def test_a_journal_cut_at_any_byte_keeps_its_whole_lines(tmp_path):
    with open_journal(tmp_path, {}) as journal:
        journal.add(outcome(0))
        journal.add(outcome(1))
    path = tmp_path / "flights.jsonl"
    whole = path.read_bytes()
    for size in [*range(0, len(whole), 37), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with open_journal(tmp_path, {}) as journal:
            journal.add(outcome(2))
        kept = list(range(whole[: size + 1].count(b"\n")))
        assert [json.loads(line)["seed"] for line in path.read_text().splitlines()] == [*kept, 2]


def test_a_journal_refuses_other_settings_and_a_second_campaign(tmp_path):
    with open_journal(tmp_path, {"tuning": "a"}) as journal:
        journal.add(outcome(0))
        with pytest.raises(InputError, match="running"), open_journal(tmp_path, {"tuning": "a"}):
            pass
    with pytest.raises(InputError, match="other tuning"), open_journal(tmp_path, {"tuning": "b"}):
        pass
    with open_journal(tmp_path, {"tuning": "a"}) as journal:
        assert list(journal.outcomes.values()) == [outcome(0)]
