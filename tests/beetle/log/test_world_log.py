"""The world's true state through the log, the CSV, the report and the viewers' channels."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader

from beetle import log
from beetle.log.export import write_csv
from beetle.log.score import Score
from beetle.viz.playback import Recorder
from beetle.viz.report import write_report
from beetle.viz.scene import Part, Scenery, Shape, scenery_of
from beetle.viz.viewers.reindex import reindex
from controller.types.rotation import from_rpy
from controller.types.signals import Phase, Pose, Status
from hw_interface.model.scene import load_scene
from hw_interface.world_state import Contact, Displacement, WorldState

CARRIED = '=cmd,"<img src=x>::l'
RESTING = {f"box{n}::l": Pose((n / 7, 3.0, 0.1)) for n in range(100)}
FLOOR = tuple(Contact(name, "floor::l", at.position, (0, 0, 9.8)) for name, at in RESTING.items())
SCATTER = {"door": Displacement((0.003, 0, -0.004), (0, 0, 0.01), Pose((1, 2, 3)))}


def carried(n):
    return Pose((0, n / 100, 1 + n / 300), from_rpy(n / 50, 0, 0))


@pytest.fixture(scope="module")
def flown(header, make_tick, tmp_path_factory):
    """One body is carried past a hundred at rest, and touched by the tool in ticks 20 to 59."""
    path, ticks = tmp_path_factory.mktemp("world") / "flight.mcap", []
    box = (Shape("box", (0.2, 0.2, 0.2), Pose((0, 0, 0)), (1, 0, 0, 1)),)
    links = [Part(name, "link", box) for name in (*RESTING, CARRIED)]
    out = log.LogWriter(path, header, Scenery((*scenery_of(load_scene()).parts, *links)))
    score = Score(header)
    for n in range(100):
        touch = [Contact("beetle::tool", CARRIED, (0, n / 100, 1), (3, 0, n))] * (20 <= n < 60)
        contacts = tuple(sorted((*touch, *FLOOR), key=lambda one: (one.first, one.second)))
        joints = {"door::hinge": n // 10 / 10, "door::latch": 0.0}
        world = WorldState(RESTING | {CARRIED: carried(n)}, joints, contacts, SCATTER)
        tick = make_tick(n, world=world, physical_tool=Pose((0.002, 0, 0)))
        ticks.append(replace(tick, status=Status(Phase.TRACK)))
        out.write(ticks[-1])
        score.add(ticks[-1])
    out.close(score.result("completed", 1.0))
    return log.read(path), ticks


def messages(path, topic):
    with path.open("rb") as file:
        return [json.loads(m.data) for *_, m in make_reader(file).iter_messages([topic])]


def test_the_truth_comes_back_whole_and_what_rests_is_written_once(flown):
    opened, ticks = flown
    assert [tick.truth for tick in opened.ticks()] == [tick.truth for tick in ticks]
    assert [tick.truth for tick in opened.ticks(every=7)] == [tick.truth for tick in ticks[::7]]
    assert opened.result.scatter == SCATTER
    first, *rest = messages(opened.path, "/changes")
    assert (len(first["bodies"]), len(first["contacts"])) == (101, 100)
    assert max(len(one["bodies"]) + len(one["contacts"]) for one in rest) == 2


def test_the_csv_has_a_column_for_each_and_no_formula(flown):
    write_csv(flown[0], text := io.StringIO())
    rows = list(csv.DictReader(io.StringIO(text.getvalue())))
    assert all(name[0].isalpha() for name in rows[0])
    assert float(rows[90][f"body:{CARRIED}:y"]) == 0.9
    assert float(rows[90]["body:box7::l:x"]) == 1
    assert float(rows[90]["joint:door::hinge"]) == 0.9
    assert [rows[n][f"contact:beetle::tool|{CARRIED}:fz"] for n in (19, 59, 60)] == ["", "59", ""]
    assert (rows[0]["scatter:door:z"], rows[0]["physical_x"]) == ("-0.004", "0.002")


def test_only_what_moves_is_animated_and_it_is_where_it_was(flown):
    opened, recorder = flown[0], Recorder(flown[0])
    playback = recorder.playback(np.array([recorder.row(tick) for tick in opened.ticks()]), 0)
    assert [part.name for part in playback.moving[5:]] == [CARRIED]
    assert playback.poses[90, 5] == pytest.approx(carried(90).position + carried(90).orientation)
    (box,) = (part for part in playback.still if part.name == "box7::l")
    assert box.shapes[0].pose.position == pytest.approx((1, 3, 0.1))
    assert [playback.touches[n].tolist() for n in (10, 30)] == [[], [[0, 0.3, 1]]]


def test_the_report_plots_them_and_names_stay_text(flown, tmp_path):
    write_report([flown[0].path], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for text in ("joint door::hinge", "contact beetle::tool on =cmd", "5.00 (3.00, 0.00, -4.00)"):
        assert text in page
    assert "<img src=x" not in page and "\\u003cimg" not in page
    assert "door::latch" not in page and "body box7" not in page


def test_the_viewers_get_a_frame_for_the_body_and_arrows_for_the_contacts(flown, tmp_path):
    reindex(flown[0], path := tmp_path / "copy.mcap")
    frames = {one["child_frame_id"]: one for one in messages(path, "/tf")[-1]["transforms"]}
    assert frames[CARRIED]["translation"] == {"x": 0, "y": 0.96, "z": 1.32}
    assert frames["body"]["translation"]["x"] != frames["tool"]["translation"]["x"]
    assert "box7::l" not in frames
    counts = [len(update["entities"][0]["arrows"]) for update in messages(path, "/contacts")]
    assert counts == [100, *[101] * 5, 100]
