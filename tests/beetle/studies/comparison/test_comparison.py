"""`beetle report CAMPAIGN...`, on journals that are written here and on those of releases."""

import csv
import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from scipy import stats

from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.journal import open_journal

PROMISES = Path(__file__).parents[3] / "promises"
SETTINGS = {
    "backend": "embedded",
    "tuning": "default",
    "plant": "measured",
    "set": [],
    "ranges": {},
}
SVG = "{http://www.w3.org/2000/svg}"


def flight(seed, depth=0.0, scenario="drill", **changes):
    plain = Outcome(scenario, seed, {"mass_scale": 1 + seed / 100}, "", "completed", passed=True)
    return replace(plain, **{"position_rmse_m": 0.01, "metrics": {"depth_m": depth}} | changes)


def campaign(name, flights, **settings):
    scenarios = list(dict.fromkeys(one.scenario for one in flights))
    with open_journal(Path(name), {"scenarios": scenarios, **SETTINGS, **settings}) as journal:
        for one in flights:
            journal.add(one)


def rows(name="comparison.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


@pytest.fixture(autouse=True)
def two(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    campaign("a", [flight(seed, seed**2) for seed in range(9)])
    campaign(
        "b",
        [
            flight(2, 4.5, passed=False, failed_criteria=("depth_m",)),
            flight(0, 0.25, varied={"tuning.nmpc.weights.servo": 3.0}),
            flight(1, 2.0),
            flight(3, 99.0, end="crashed", passed=False),
            flight(4, None),
            flight(5, 99.0, plant={"mass_scale": 2.0}),
            flight(6, 99.0, varied={"params.speed": 1}),
            flight(7, end="worker_hung", passed=False, lost=True, metrics={}),
            flight(9, 99.0),
        ],
    )


def test_flights_are_paired_and_every_other_one_is_named(command):
    status, out, error = command("report", "a", "b")
    assert status == 0 and "Pairs: 6. Unpaired seeds: 4" in out and "no result" in error
    found = {row["metric"]: row for row in rows()}
    depth, passes = found["depth_m"], found["pass rate"]
    test = stats.ttest_rel([0.25, 2.0, 4.5], [0, 1, 4])
    figures = [float(depth[key]) for key in ("difference", "low", "high", "p")]
    assert figures == pytest.approx([1.75 / 3, *test.confidence_interval(), test.pvalue])
    assert [depth[key] for key in ("pairs", "pairs_left_out", "unpaired_seeds")] == ["3", "3", "4"]
    assert (passes["pairs"], float(passes["difference"])) == ("6", -0.5)
    assert float(found["completion rate"]["difference"]) == pytest.approx(-2 / 6)
    remarks = {
        "2": "b failed depth_m",
        "3": "b ended crashed",
        "4": "b has no depth_m",
        "5": "unpaired: the draws differ in plant.mass_scale",
        "6": "unpaired: the draws differ in params.speed",
        "7": "b ended worker_hung",
        "8": "unpaired: not flown in b",
        "9": "unpaired: not flown in a",
    }
    listed = {row["seed"]: row["remark"] for row in rows("comparison-flights.csv")}
    assert listed == {"0": "", "1": "", **remarks}
    for name in ("comparison.html", "comparison.tex"):
        assert all(words in Path(name).read_text() for words in remarks.values())


def test_the_figure_draws_the_interval_to_scale(command):
    command("report", "a", "b")
    svg = ElementTree.parse("comparison.svg").getroot()
    *_, axis, zero, _, _, _, bar = svg.iter(f"{SVG}line")  # the last panel, with its three ticks
    reach = float([text.text for text in svg.iter(f"{SVG}text")][-2])
    middle, half = float(zero.get("x1")), (float(axis.get("x2")) - float(axis.get("x1"))) / 2
    ends = [(float(bar.get(end)) - middle) / half * reach for end in ("x1", "x2")]
    assert ends == pytest.approx([float(rows()[-1][end]) for end in ("low", "high")], abs=0.002)


def test_a_users_text_stays_text(command):
    text = '=1+<b>&"\\input{x}%$#_^~--'
    for name, depth in (("c", 1e-9), ("d", 2e-9)):
        values = [{f"[{text}": depth * seed} for seed in range(3)]
        campaign(name, [flight(s, scenario=text, metrics=one) for s, one in enumerate(values)])
    assert command("report", "c", "d", "--label", text, "--label", "x\x1b\ny")[0] == 0
    assert "<b>&" not in Path("comparison.html").read_text()
    for row in rows() + rows("comparison-flights.csv"):
        assert (row["scenario"], row["baseline"], row["campaign"]) == (
            f"'{text}",
            f"'{text}",
            "x??y",
        )
    assert text in [one.text for one in ElementTree.parse("comparison.svg").iter(f"{SVG}text")]
    escaped = (
        r"=1+\textless{}b\textgreater{}\&\texttt{\char34}\textbackslash{}input\{x\}\%\$\#\_"
        r"\textasciicircum{}\textasciitilde{}-{}-"
    )
    assert f"\n{{}}[{escaped} & $3$ & $1\\times10^{{-9}}$" in Path("comparison.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_no_package(command):
    command("report", "a", "b", "--label", "[\\bad{&%#_^~", "--label", '*<>|"')
    paper = r"\documentclass{article}\begin{document}\input{comparison}\end{document}"
    Path("paper.tex").write_text(paper)
    words = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-draftmode", "paper.tex"]
    assert subprocess.run(words, capture_output=True).returncode == 0


def test_a_greek_letter_becomes_its_latex_command(command):
    command("report", "a", "b", "--label", "λ = 1", "--label", "H∞")
    assert r"\ensuremath{\lambda} = 1 & H\ensuremath{\infty}" in Path("comparison.tex").read_text()


def test_another_plant_and_an_unfinished_campaign_are_pointed_out(command):
    campaign("c", [flight(0), flight(1)], plant="ideal", set=["tuning.learning.enabled=false"])
    Path("c/summary.json").write_text(json.dumps({"planned": 9}))
    with Path("c/flights.jsonl").open("a") as file:
        file.write('{"scenario": "dri')
    before = Path("c/flights.jsonl").read_bytes()
    error = command("report", "a", "c")[2]
    for words in ("c and a differ in their plant. ", "2 of 9 flights"):
        assert words in error and words in Path("comparison.html").read_text()
    assert Path("c/flights.jsonl").read_bytes() == before


@pytest.mark.parametrize("stored", ["stored", "d2be16a/stored"])
def test_the_campaign_of_a_release_opens(command, stored):
    for name in ("old", "again"):
        shutil.copytree(PROMISES / stored / "campaign", name)
    assert command("report", "old")[0] == 0 and "2 of 2" in Path("old/report.html").read_text()
    assert command("report", "old", "again/campaign.json")[0] == 0
    row = next(row for row in rows() if row["metric"] == "position_rmse_m")
    summary = json.loads(Path("old/summary.json").read_text())
    median = summary["total"]["position_rmse_m"]["median"]  # which of two flights is their mean
    assert (float(row["baseline_mean"]), float(row["difference"])) == pytest.approx((median, 0))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a a/", "named twice"),
        ("a nowhere", "nowhere does not exist"),
        ("a .", "no campaign's folder"),
        ("a b --label one", "give 2 different ones"),
        ("a --label one", "two or more campaigns"),
        ("a far", "no flight of far pairs with one of a (drill, seed 0: the draws differ"),
        ("a stress", "is of `beetle stress`"),
        ("a damaged", "`ranges` is damaged"),
        ("a b --out paper.html", "paper.tex: is not a comparison's table"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, words, message):
    campaign("far", [flight(0, plant={})])
    campaign("stress", [flight(0)], command="stress")
    campaign("damaged", [flight(0)], ranges=3)
    Path("paper.tex").write_text("\\documentclass{article}")
    status, _, error = command("report", *words.split())
    assert status == 2 and message in error
    assert [path.name for path in Path().glob("*.*")] == ["paper.tex"]
