"""The pages of the studies fit a narrow window, in a real browser."""

import shlex
from pathlib import Path

import chromium
import pytest

pytestmark = pytest.mark.slow
CAMPAIGN = "campaign short.yaml --runs 4 --workers 1 --vary plant.mass_scale=0.9,1.1"
# By the page that they write.
COMMANDS = {
    "runs/design.html": ["design"],
    "out/margins.html": ["margins short.yaml --only mass --workers 1 --out out"],
    "a/report.html": [f"{CAMPAIGN} --out a"],
    "comparison.html": [
        f"{CAMPAIGN} --out a",
        f"{CAMPAIGN} --out b --set plant.rotor_lag=0.1",
        "report a b",
    ],
    "plant.html": [
        "run short.yaml --set path.1.t=12 --no-report --out a",
        "run short.yaml --no-report --out b",
        "fit a/short --check b/short --out plant.yaml",
    ],
}


@pytest.mark.parametrize("page", COMMANDS)
def test_nothing_overprints(browser, command, write, page):
    write("short.yaml", "path: [{t: 0, position: [0, 0, 0.6]}, {t: 3, rpy_deg: [20, 0, 0]}]\n")
    for line in COMMANDS[page]:
        assert command(*shlex.split(line))[0] == 0
    for width in (800, 420):
        browser.resize(width, 800)
        browser.open(Path(page).resolve())
        browser.wait("document.body.dataset.drawn")
        assert browser.run("document.querySelectorAll('svg').length") > 0
        assert browser.run("document.querySelectorAll('.broken').length") == 0
        assert browser.run(f"document.documentElement.scrollWidth <= {width}")
        assert browser.run(chromium.OVERPRINTED) == []
        assert browser.errors == []
