"""The manual's examples are read by the product, and it leaves no public name out."""

import re
from math import hypot
from pathlib import Path

import pytest

import beetle
from beetle.flight.preparation import prepare
from beetle.inputs.scenario.spec import Expect, Row, Scatter, Spec
from beetle.studies.campaign.ranges import load_ranges

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    ("page", "language", "suffix"),
    [("scenarios", "yaml", "yaml"), ("trajectories", "csv", "csv"), ("scenarios", "python", "py")],
)
def test_the_scenario_examples_pass_the_checks(write, page, language, suffix):
    for text in blocks(f"{page}.md", language):
        file = write(f"example.{suffix}", text)
        setup = prepare("hover", tuning=file) if "base:" in text else prepare(file)
        assert not setup.scenario.warnings


def test_the_ranges_example_is_read(write):
    (text,) = blocks("campaigns.md", "yaml")
    assert load_ranges(write("r.yaml", text))["mass_scale"] == (0.9, 1.1)


def test_every_public_name_and_scenario_key_is_documented():
    keys = [
        field.alias or name
        for kind in (Spec, Row, Expect, Scatter)
        for name, field in kind.model_fields.items()
    ]
    api = [*beetle.__all__, *beetle.rotation.__all__]
    assert all(hasattr(beetle, name) for name in beetle.__all__)
    for page, names in (("api.md", api), ("scenarios.md", keys)):
        text = (DOCS / page).read_text("utf-8")
        assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.slow
def test_the_task_that_the_manual_writes_passes(write):
    for name, language in (("panel.sdf", "xml"), ("touch.py", "python"), ("touch.yaml", "yaml")):
        (text,) = blocks("tasks.md", language)
        file = write(name, text)
    assert beetle.run(file, out=None).passed


def test_every_move_is_documented():
    text = (DOCS / "tasks.md").read_text("utf-8")
    public = [name for name in vars(beetle.Moves) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", text)] == []


def anchors(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    titles = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere():
    broken = []
    for page in (*DOCS.glob("*.md"), *DOCS.parent.glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^) ]+)\)", page.read_text("utf-8")):
            name, _, anchor = target.partition("#")
            file = page.parent / name if name else page
            if not file.exists() or (anchor and anchor not in anchors(file)):
                broken.append(f"{page.name}: {target}")
    assert broken == []


def test_the_readme_repeats_only_figures_that_were_measured():
    figures = re.findall(r"[\d.]+ mm, [\d.]+°", (DOCS.parent / "README.md").read_text("utf-8"))
    measured = (DOCS / "performance.md").read_text("utf-8")
    assert figures and [one for one in figures if f"| {one} |" not in measured] == []


@pytest.mark.slow
def test_the_tables_are_of_this_controller():
    """If it fails, run bin/figures. Rounding differs between machines, and so the noise's path."""
    row = r"\| `cartwheel` \| ([\d.]+) mm, ([\d.]+)°"
    stated = map(float, re.search(row, (DOCS / "performance.md").read_text("utf-8")).groups())
    rmse = beetle.run("cartwheel", out=None).rmse
    flown = 1000 * hypot(*rmse.position_m), hypot(*rmse.attitude_deg)
    assert flown == pytest.approx(tuple(stated), rel=0.15)
