import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

REFERENCE = "BEETLE_REFERENCE_DATA"

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples on every run, and no verdict that hangs on the machine's load.
settings.register_profile("beetle", derandomize=True, deadline=None, database=None)
settings.load_profile("beetle")


@pytest.fixture(scope="session")
def shared():
    """The folder of the lab's reference data, which is not ours to ship."""
    if folder := _reference_data():
        return folder
    pytest.skip(f"the lab's reference data is absent; {REFERENCE} names its folder")


def _reference_data():
    """The folder that the variable names, or else shared/reference beside the repository."""
    if named := os.environ.get(REFERENCE):
        if not Path(named).is_dir():
            raise pytest.UsageError(f"{REFERENCE} names {named}, which is not a folder")
        return Path(named).resolve()
    beside = Path(__file__).resolve().parents[2] / "shared" / "reference"
    return beside if beside.is_dir() else None


def pytest_configure():
    _reference_data()  # a wrong name ends the run, as its tests would be skipped


def pytest_report_header():
    return f"reference data: {_reference_data() or 'absent, so its tests are skipped'}"


@pytest.fixture(scope="session")
def gazebo():
    from hw_interface.link import LinkError
    from hw_interface.sim.gazebo import bindings

    try:
        bindings.import_messages()
    except LinkError as error:
        pytest.skip(f"needs Gazebo: {error}")


@pytest.fixture(scope="module")
def run_from_the_air():
    """As `beetle.run` with `takeoff_seed: 0`, but a module flies each take-off once.

    Flights share one if they differ only in pushes and faults, of which none may lie in the
    take-off. `progress` is given its ticks too. `edit_link` is called before the scored part.
    """
    from beetle.flight.preparation import prepare
    from beetle.flight.runner import make_stepper

    flown = {}

    def run(scenario, progress, edit_link=lambda _: None, **options):
        settings = {"takeoff_seed": 0, **options.pop("set", {})}
        setup = prepare(scenario, set=settings, **options)
        spec, header = setup.scenario.spec, setup.header
        assert not any(event.phase == "takeoff" for event in (*spec.pushes, *spec.faults))
        values = header.scenario_values | {"pushes": (), "faults": ()}
        key = repr((values, header.robot, header.tuning_values, header.plant_values))
        if key not in flown:
            ticks = []
            stepper = make_stepper(setup, progress=ticks.append)
            stepper.link.open()
            assert stepper.take_off(), stepper.mission.notes
            flown[key] = stepper, stepper.save(), ticks
        stepper, saved, ticks = flown[key]
        saved.restore()
        for tick in ticks:
            progress(tick)
        stepper.progress = progress
        stepper.switch(setup)
        edit_link(stepper.link)
        while not stepper.mission.over:
            stepper.step()
        return stepper.result()

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into an empty working folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def put(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return put


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    for item in items:
        if "gazebo" in item.fixturenames:
            item.add_marker("gazebo")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    report.needs_gazebo = item.get_closest_marker("gazebo") is not None
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if report.needs_gazebo and skipped and item.config.getoption("--require-gazebo"):
        report.outcome, report.longrepr = "failed", f"--require-gazebo: {report.longrepr[-1]}"
    elif skipped and "shared" in item.fixturenames and _reference_data():
        problem = f"skipped, though the reference data is present: {report.longrepr[-1]}"
        report.outcome, report.longrepr = "failed", problem
    return report


def pytest_terminal_summary(terminalreporter):
    tally = Counter(
        (report.location[0], outcome)
        for outcome in ("passed", "failed", "error", "skipped")
        for report in terminalreporter.stats.get(outcome, ())
        if getattr(report, "needs_gazebo", False)
    )
    if tally:
        terminalreporter.section("tests in real Gazebo")
    for (file, outcome), count in sorted(tally.items()):
        terminalreporter.line(f"{count:3} {outcome:<8} {file}")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="add the tests marked thorough")
    parser.addoption(
        "--require-gazebo", action="store_true", help="fail a Gazebo test that would skip"
    )
