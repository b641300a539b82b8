import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.inputs import plant_file
from beetle.studies.campaign.plan import make_plan
from beetle.studies.campaign.ranges import draw, load_ranges
from hw_interface.model.plant import NUMERIC_KEYS, PLANTS, Plant

HOLD = "path: [{t: 0, position: [0, 0, 1]}, {t: 1}]\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
        return name

    return write


def test_a_file_lies_over_its_bases_and_set_over_all(write):
    write("lab/robot.yaml", "format: 1\nbase: measured\nrotor_lag: 0.09\nmass_scale: 1.1\n")
    write("lab/today.yaml", "base: robot.yaml\nmass_scale: 1.2\n")
    setup = prepare("hover", plant=Path("lab/today.yaml"), set=["plant.servo_sticking.1=0"])
    sticking = (0.013, 0, 0.014, 0.013)
    wanted = replace(PLANTS["measured"], rotor_lag=0.09, mass_scale=1.2, servo_sticking=sticking)
    assert setup.plant == wanted
    assert (setup.header.plant, setup.header.plant_values) == ("lab/today.yaml", asdict(wanted))
    assert plant_file.load("measured") == PLANTS["measured"]


def test_a_file_with_every_key_needs_no_base(write):
    whole = write("whole.yaml", json.dumps(asdict(PLANTS["measured"])))
    assert plant_file.load(whole) == PLANTS["measured"]


def test_a_whole_file_from_before_the_later_keys_opens(write):
    values = asdict(PLANTS["measured"])
    stored = dict(list(values.items())[: list(values).index("wind")])
    assert plant_file.load(write("whole.yaml", json.dumps(stored))) == PLANTS["measured"]


def test_a_residual_is_for_its_own_number_of_rotors_and_can_be_switched_off(write):
    residual = {"rotors": [[[0.01] * 37] * 3] * 4, "body": [[0] * 6] * 6}
    fitted = write("p.yaml", json.dumps({"base": "measured", "residual": residual}))
    assert plant_file.load(fitted).residual.rotors[3][2][36] == 0.01
    with pytest.raises(InputError, match="fitted to a robot of 4 rotors, and this one has 6"):
        plant_file.load(fitted, rotors=6)
    assert prepare("hover", plant=fitted, set=["plant.residual=null"]).plant == PLANTS["measured"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base: ideal\nresidual: 1", "p.yaml:2: residual"),
        ("base: ideal\nresidual: {rotors: [], body: [[1]]}", "residual: body needs 6 rows of 6"),
        ("mass_scale: 1.1", "begin with `base: measured`"),
        ("base: mesured", "p.yaml:1: no plant 'mesured'; give a file, or measured or"),
        ("base: p.yaml", "p.yaml:1: base leads back"),
        ("format: 2\nbase: ideal", "p.yaml:1: format 2"),
        ("base: ideal\nrotor_lagg: 1", "p.yaml:2: unknown key 'rotor_lagg'; did you mean"),
        ("base: ideal\nrotor_lag: 40", "p.yaml:2: rotor_lag must be 0 or lie between 0.001 and 1"),
        ("base: ideal\nmocap_rate: .nan", "p.yaml:2"),
        ("base: ideal\nservo_play: [0, 0]", "p.yaml:2: servo_play needs 4 numbers"),
        ("base: ideal\nservo_play: []", "p.yaml:2: servo_play needs 4 numbers"),
        ("base: ideal\nservo_play: 0", "p.yaml:2: servo_play: expected a list"),
        ("base: ideal\n7: 0", "p.yaml:2"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plant_file.load(write("p.yaml", text))


def test_an_option_overrides_the_scenarios_key_and_that_the_default(write):
    write("lab/p.yaml", "base: ideal\nmass_scale: 1.2\n")
    named = write("lab/named.yaml", HOLD + "plant: p.yaml\n")
    assert prepare(write("plain.yaml", HOLD)).plant == PLANTS["realistic"]
    assert prepare(named).plant == Plant(mass_scale=1.2)
    assert prepare(named, plant="measured").plant == PLANTS["measured"]
    assert prepare(named, set=["plant=ideal"]).plant == PLANTS["ideal"]


def test_a_scenarios_plant_is_looked_for_only_when_it_is_flown(write):
    scenario = write("s.yaml", HOLD + "plant: gone.yaml\n")
    with pytest.raises(InputError, match=r"s\.yaml:2: no plant 'gone\.yaml'"):
        prepare(scenario)
    assert prepare(scenario, plant="ideal").header.plant == "ideal"
    real = prepare(scenario, backend=Backend("spinal"), tuning="paper")
    assert (real.plant, real.header.plant) == (None, None)


def test_a_campaign_flies_the_scenarios_plant_and_watches_its_files(write):
    write("base.yaml", "base: measured\n")
    write("p.yaml", "base: base.yaml\n")
    scenario = write("s.yaml", HOLD + "plant: p.yaml\n")
    plan = make_plan([scenario], 1, {})
    assert plan.settings["plant"] == "p.yaml"
    assert {Path(name).name for name in plan.jobs[0].files} == {"s.yaml", "p.yaml", "base.yaml"}
    assert "--plant realistic" in make_plan([scenario], 1, {}, plant="realistic").jobs[0].command()


def test_the_unmeasured_ranges_give_sound_plants():
    ranges = load_ranges("unmeasured")
    for seed in range(5):
        drawn = {f"plant.{key}": value for key, value in draw(ranges, "hover", seed).items()}
        plant = prepare("hover", plant="measured", set=drawn).plant
        assert plant.rotor_lag == drawn["plant.rotor_lag"]
    with pytest.raises(InputError, match="must start above 0"):
        load_ranges(None, ["plant.rotor_lag=0,0.1"])


def test_the_manual_gives_every_key_with_its_values_and_limits():
    page = (Path(__file__).parents[3] / "docs" / "plants.md").read_text().split("## Pushes")[0]
    rows = {
        name: [cell.strip() for cell in rest.split("|")]
        for name, rest in re.findall(r"^\| `(\w+)` \|(.*)$", page, re.MULTILINE)
    }
    assert {(plant.pose_source, plant.mocap_beside_odometry) for plant in PLANTS.values()} == {
        ("mocap", False)
    }
    for key in (key for key in NUMERIC_KEYS if key.name != "mocap_beside_odometry"):
        source, _, name = key.name.partition("_")
        if source in ("vio", "lio"):  # one row for both, as all plants agree
            rows[key.name] = [rows[name][source == "lio"]] * 3 + [rows[name][2]]
        *cells, limits = rows[key.name][:4]
        assert tuple(map(float, limits.split(" to "))) == key.metadata["limits"], key.name
        for cell, plant in zip(cells, PLANTS.values(), strict=True):
            value, stated = getattr(plant, key.name), json.loads(f"[{cell}]")
            parts = list(value) if isinstance(value, tuple) else [value]
            assert parts in (stated, stated * len(parts)), key.name
