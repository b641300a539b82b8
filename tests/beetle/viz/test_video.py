import io
import os
from dataclasses import replace
from math import nan, pi, radians, sin, tan
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

from beetle import log
from beetle.viz.playback import Recorder
from beetle.viz.scene import Part, Scenery, Shape
from beetle.viz.video import camera, film, gif, mp4
from controller.types.signals import Command, Phase, Pose, Status, Wrench

ORIGIN = Pose((0, 0, 0))
RED, GREEN, BLUE = ((*np.eye(3)[n].tolist(), 1.0) for n in range(3))
PROMISED = Path(__file__).parents[2] / "promises" / "stored" / "flight.mcap"


def stored(path, header, ticks):
    """The body is a red ball. A green flag turns about y, and a blue wall stands at y = -1."""
    rotors = [
        Part("rotor", "servo", (), place, (0, 1, 0)) for place in header.robot.rotor_positions
    ]
    flag = Shape("mesh", (), ORIGIN, GREEN, (0.3, 0, -0.1, 0.3, 0, 0.1, 0.5, 0, 0), (0, 1, 2))
    parts = (
        Part("body", "body", (Shape("sphere", (0.1,), ORIGIN, RED),)),
        *rotors,
        Part("flag", "hinge", (flag,), (0, 0, 0.6), (0, 1, 0)),
        Part("wall", "still", (Shape("box", (9, 0.1, 9), Pose((0, -1, 0)), BLUE),)),
    )
    writer = log.LogWriter(path, header, Scenery(parts))
    for tick in ticks:
        writer.write(tick)
    writer.close()
    return path


@pytest.fixture(scope="module")
def flight(header, make_tick, tmp_path_factory):
    """From x = -0.5 to 0.5 in a second, at a height of 1 m, while the flag turns half a turn."""
    height = 1 + header.robot.tool_position[2]
    ticks = [
        make_tick(n, tool=Pose((n / 100 - 0.5, 0, height)), object=pi * n / 100) for n in range(101)
    ]
    return stored(tmp_path_factory.mktemp("film") / "flight.mcap", header, ticks)


def frames(file):
    with Image.open(file) as image:
        return [
            (np.asarray(frame.convert("RGB"), int), frame.info["duration"])
            for frame in ImageSequence.Iterator(image)
        ]


@pytest.mark.slow
def test_a_film_shows_things_where_a_pinhole_camera_would(command, flight, header, tmp_path):
    view = ("--azimuth", -90, "--elevation", 0, "--size", "400x300")
    status, out, error = command("video", flight, "--out", tmp_path / "a.gif", "--fps", 2, *view)
    assert (status, "1.5 s" in out, "3 of 3 pictures" in error) == (0, True, True)
    half = radians(camera.FIELD_OF_VIEW / 2)
    pixels_per_metre = 150 / tan(half) / ((0.5 + 1.6 * header.robot.reach) / sin(half))
    wanted = [[(-0.5, 1), (0.367, 0.6)], [(0, 1), (0, 0.233)], [(0.5, 1), (-0.367, 0.6)]]
    for (picture, duration), places in zip(frames(tmp_path / "a.gif"), wanted, strict=True):
        assert duration == 500
        for channel, place in enumerate(places):
            others = np.delete(picture, channel, axis=2).max(axis=2)
            rows, columns = np.nonzero((picture[..., channel] > others + 70) & (others < 70))
            seen = np.array([columns.mean() - 199.5, 149.5 - rows.mean()]) / pixels_per_metre
            assert np.add(seen, (0, 1)) == pytest.approx(place, abs=0.025)


@pytest.mark.slow
def test_a_released_log_is_filmed_over_an_earlier_film(command, tmp_path):
    (tmp_path / "flight.mp4").write_bytes(mp4.START)
    assert command("video", PROMISED, "--out", tmp_path, "--fps", 1, "--size", "96x64")[0] == 0
    with av.open(tmp_path / "flight.mp4") as made:
        assert made.streams.video[0].codec.name == "h264"
        assert {(frame.width, frame.height) for frame in made.decode()} == {(96, 64)}


def test_an_mp4_keeps_time_and_has_its_index_first():
    file = io.BytesIO()
    mp4.write(file, [Image.new("RGB", (96, 64), (n, n, n)) for n in range(0, 250, 5)], (96, 64), 10)
    data = file.getvalue()
    assert data.startswith(mp4.START) and data.index(b"moov") < data.index(b"mdat")
    with av.open(io.BytesIO(data)) as made:
        back = list(made.decode())
    assert [frame.time for frame in back] == pytest.approx(np.arange(50) / 10)
    greys = [frame.to_ndarray(format="rgb24").mean() for frame in back]
    assert greys == pytest.approx(range(0, 250, 5), abs=3)


def test_a_gif_comes_back_pixel_for_pixel_and_keeps_time():
    inks = np.array([(0, 0, 0), (252, 0, 0), (0, 128, 252), (252, 252, 252)], np.uint8)
    pictures = inks[np.random.default_rng(0).integers(4, size=(1, 20, 30)).repeat(6, axis=0)]
    pictures[2:, 5:9, 7:20], pictures[4, -1, -1] = inks[1], inks[2]
    images, file = [Image.fromarray(picture) for picture in pictures], io.BytesIO()
    gif.write(file, images, images[:1], 30)
    back = frames(file)
    assert np.array_equal([picture for picture, _ in back], pictures)
    assert sum(duration for _, duration in back) == 200


def test_pictures_are_taken_on_the_reports_clock(header, make_tick, tmp_path):
    """The scored part starts at tick 30, and ticks 60 to 79 are missing."""
    kept = (n for n in range(100) if not 60 <= n < 80)
    ticks = [make_tick(n, scored=n >= 30, tool=Pose((n, 0, 1))) for n in kept]
    opened = log.read(stored(tmp_path / "a.mcap", header, ticks))
    take = film._playback(opened, film.Cut(-0.1, 0.65, speed=2, fps=20))
    assert take.time == pytest.approx(np.arange(-1, 7) / 10)
    assert take.tracked[:, 0].tolist() == [20, 30, 40, 50, 59, 59, 80, 90]


def test_a_wrench_is_drawn_where_it_acts_and_a_lost_pose_is_held(header, make_tick, tmp_path):
    tip = header.robot.tool_position
    poke, wind = Wrench((4, 0, 0), (0, 4 * tip[2], 1)), Wrench((4, 0, 0))
    ticks = [
        make_tick(100 * n, tool=Pose(place), external=wrench, command=Command((nan,) * 4))
        for n, (place, wrench) in enumerate([(tip, poke), (tip, wind), ((nan,) * 3, wind)])
    ]
    ticks[:2] = [replace(tick, status=Status(Phase.TRACK)) for tick in ticks[:2]]
    recorder = Recorder(log.read(stored(tmp_path / "a.mcap", header, ticks)))
    take = recorder.playback(np.array([recorder.row(tick) for tick in ticks]), 0)
    assert take.anchor[:2] == pytest.approx(np.array([tip, (0, 0, 0)]))
    assert take.torque[:2] == pytest.approx(np.array([(0, 0, 1), (0, 0, 0)]), abs=0.02)
    assert take.force[:, 0].tolist() == [4, 4, 0]  # on the ground, it would be the floor's
    assert take.tracked[2] == pytest.approx(tip) and not take.thrust.any()


def test_the_camera_follows_only_a_robot_that_roams(header, make_tick, tmp_path):
    ticks = [make_tick(10 * n, tool=Pose((n, 0, 1))) for n in range(30)]
    take = film._playback(log.read(stored(tmp_path / "a.mcap", header, ticks)), film.Cut(fps=10))
    followed = camera.plan(take, camera.Wishes(), 1.5).targets
    assert np.linalg.norm(followed - take.poses[:, 0, :3], axis=1).max() < header.robot.reach
    near = replace(take, poses=take.poses * [0.02, *[1] * 6])
    assert not np.ptp(camera.plan(near, camera.Wishes(), 1.5).targets, axis=0).any()


def test_bad_input_is_one_line_and_overwrites_nothing(command, flight, header, tmp_path):
    (tmp_path / "notes.mp4").write_bytes(b"\1\2\3 not a film")
    empty = stored(tmp_path / "empty.mcap", header, [])
    for words, message in [
        ([flight, "--out", flight], ".mp4 or .gif"),
        ([flight, "--out", tmp_path / "notes.mp4"], "is not an MP4 film"),
        ([flight, "--start", 5], "from 0.00 to 1.00 s"),
        ([flight, "--end", -1], "leave nothing"),
        ([flight, "--start", 1, "--end", 0.5], "must come after"),
        ([flight, "--speed", "nan"], "--speed"),
        ([flight, "--fps", 0], "--fps"),
        ([flight, "--size", "big"], "1280x720"),
        ([flight, "--size", "9000x100"], "3840x2160"),
        ([flight, "--size", "101x100"], "even"),
        ([empty], "no tick"),
        ([tmp_path / "absent"], "no such log"),
    ]:
        status, _, error = command("video", *words)
        assert status == 2 and message in error and error.count("\n") == 1
    assert (tmp_path / "notes.mp4").read_bytes() == b"\1\2\3 not a film"
    assert [path.name for path in flight.parent.iterdir()] == ["flight.mcap"]


def test_too_long_a_film_is_refused_before_it_is_drawn(command, flight, monkeypatch):
    monkeypatch.setattr(film, "MAX_PICTURES", 25)
    status, _, error = command("video", flight)
    assert status == 2 and "at most 25 pictures" in error and "filming" not in error


@pytest.mark.slow
def test_without_a_driver_the_command_and_the_doctor_name_the_packages(start, flight):
    no_driver = os.environ | {"__EGL_VENDOR_LIBRARY_FILENAMES": "absent.json"}
    film, doctor = start("video", flight, env=no_driver), start("doctor", env=no_driver)
    error = film.communicate(timeout=120)[1]
    assert (film.returncode, error.count("\n")) == (2, 1)
    assert "apt install libegl1 libegl-mesa0" in error
    assert f"MISSING  OpenGL       {error.removeprefix('beetle: ')}" in doctor.communicate()[0]
