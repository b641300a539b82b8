import csv
import io
import json
import math
import random
import threading
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from beetle import log
from beetle.errors import InputError
from beetle.log import codec, writer
from beetle.log.export import write_csv
from beetle.log.score import Score, result_of
from beetle.viz.report import write_report
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.signals import ImuSample, MocapSample, Pose, Sensors


def record(path, header, ticks, finish=True):
    out, score = log.LogWriter(path, header), Score(header)
    for tick in ticks:
        out.write(tick)
        score.add(tick)
    out.close(score.result("completed", 1.0) if finish else None)
    return out


FLOATS = st.floats(allow_nan=False, allow_infinity=False)
VECTORS, QUADS = st.tuples(*[FLOATS] * 3), st.tuples(*[FLOATS] * 4)
SENSORS = st.builds(
    Sensors,
    FLOATS,
    st.tuples(st.builds(ImuSample, FLOATS, VECTORS, VECTORS)),
    st.just(()) | st.tuples(st.builds(MocapSample, FLOATS, VECTORS, QUADS)),
    st.none() | QUADS,
    st.none() | QUADS,
    st.none() | FLOATS,
)


@given(SENSORS)
def test_sensors_come_back_bit_for_bit(make_tick, sensors):
    tick = replace(make_tick(0), sensors=sensors)
    back = codec.decode_tick(codec.encode_tick(tick), tick.reference.trajectory)
    assert repr(back) == repr(tick)  # repr tells -0.0 from 0.0


def test_what_is_not_finite_comes_back_as_nan(make_tick):
    imu = (ImuSample(0.0, (math.nan, math.inf, 1.0), (0.0, 0.0, 0.0)),)
    tick = replace(make_tick(0), sensors=Sensors(0.0, imu))
    back = codec.decode_tick(codec.encode_tick(tick), tick.reference.trajectory)
    assert repr(back.sensors.imu[0].acc) == "(nan, nan, 1.0)"


def nullable(schema):
    """OpenAPI's keyword, which this validator does not know."""
    return schema | {"type": [schema["type"], "null"]} if schema.get("nullable") else schema


def test_the_official_reader_decodes_every_channel_against_its_schema(tmp_path, header, make_tick):
    move = Trajectory.move(Pose((0.0, 0.0, 1.0)), Pose((1.0, 0.0, 1.0)), 3.0)
    press = Compliance((None, 50.0, 0.0), (0.0, 0.0, 10.0))
    ticks = [make_tick(n) for n in range(60)]
    ticks += [make_tick(n, Reference(move, n / 100, "cog", True, press)) for n in range(60, 120)]
    ticks[3] = replace(ticks[3], truth=None)
    record(tmp_path / "flight.mcap", header, ticks)

    topics = []
    with (tmp_path / "flight.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            validator = jsonschema.Draft7Validator(json.loads(schema.data, object_hook=nullable))
            validator.validate(json.loads(message.data))
            assert json.loads(message.data).keys() == validator.schema["properties"].keys()
            topics.append(channel.topic)
    assert (topics.count("/tick"), topics.count("/trajectory")) == (120, 2)

    opened = log.read(tmp_path)
    assert opened.header == header
    assert opened.result.end == "completed"
    for back, tick in zip(opened.ticks(), ticks, strict=True):
        assert back.reference.trajectory.knots == tick.reference.trajectory.knots
        same = replace(back.reference, trajectory=tick.reference.trajectory)
        assert replace(back, reference=same) == tick


@pytest.mark.slow
def test_a_log_cut_at_any_byte_reads_as_far_as_it_goes(tmp_path, header, make_tick):
    record(tmp_path / "whole", header, [make_tick(n) for n in range(120)])
    data, counts = (tmp_path / "whole").read_bytes(), []
    for size in range(0, len(data), 97):
        (tmp_path / "cut").write_bytes(data[:size])
        try:
            opened = log.read(tmp_path / "cut")
        except InputError:
            assert not counts  # only before the header is whole
            continue
        counts.append(sum(1 for _ in opened.ticks()))
        assert (result_of(opened).end, result_of(opened).passed) == ("cut_short", False)
    assert counts == sorted(counts)
    assert set(counts) == {0, 50, 100, 120}


def test_damage_inside_a_finished_log_is_not_taken_for_its_end(tmp_path, header, make_tick):
    path = tmp_path / "flight.mcap"
    record(path, header, [make_tick(n) for n in range(200)])
    with path.open("rb") as file:
        chunk = make_reader(file).get_summary().chunk_indexes[-2]
    data = bytearray(path.read_bytes())
    data[chunk.chunk_start_offset + chunk.chunk_length - 20] ^= 0xFF
    path.write_bytes(data)
    opened = log.read(path)
    assert len(list(opened.ticks())) == 150 and opened.result.end == "completed"
    assert "between 0.99 and 1.50 s" in opened.missing[0]


@pytest.mark.slow
def test_any_flipped_bit_costs_one_batch_at_most_and_that_is_said(tmp_path, header, make_tick):
    record(path := tmp_path / "flight.mcap", header, [make_tick(n) for n in range(160)])
    data, whole = path.read_bytes(), {tick.time: tick for tick in log.read(path).ticks()}
    with path.open("rb") as file:
        starts = [one.chunk_start_offset for one in make_reader(file).get_summary().chunk_indexes]
    rng = random.Random(0)
    framing = [start + offset for start in (8, *starts) for offset in (-5, 0, 1, 3, 26, 38, 46)]
    for place in framing + rng.sample(range(len(data)), 60):
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.randrange(8)
        path.write_bytes(flipped)
        opened = log.read(path)
        ticks = list(opened.ticks())
        assert opened.header == header and len(ticks) >= 110, place
        assert bool(opened.missing) == (len(ticks) < 160), place
        for tick in ticks:
            same = whole[tick.time]
            assert (tick.sensors, tick.target) == (same.sensors, same.target)


def test_a_stored_log_of_format_1_still_reads_exports_and_reports(tmp_path):
    """Five ticks from t = 15 s of a cartwheel. Never write this file again: users have its like."""
    opened = log.read(Path(__file__).with_name("format_1.mcap"))
    assert (opened.header.scenario, opened.result.end) == ("cartwheel", "completed")
    text = io.StringIO()
    assert write_csv(opened, text) == 5
    row = next(csv.DictReader(text.getvalue().splitlines()))
    assert float(row["ref_qz"]) == pytest.approx(0.5**0.5)
    assert float(row["tool_z"]) == pytest.approx(1.2, abs=0.02)
    write_report([opened.path], tmp_path / "report.html")
    assert "PASSED" in (tmp_path / "report.html").read_text()


def test_other_files_and_later_formats_are_refused(tmp_path, header):
    record(tmp_path / "later", replace(header, format=99), [])
    (tmp_path / "text").write_text("t,x\n0,1\n")
    (tmp_path / "empty").touch()
    for name, message in (("later", "format 99"), ("text", "not a beetle"), ("empty", "not a")):
        with pytest.raises(InputError, match=message):
            log.read(tmp_path / name)


def test_a_stalled_disk_costs_the_log_and_holds_up_no_tick(
    tmp_path, header, make_tick, monkeypatch
):
    monkeypatch.setattr(writer, "BACKLOG", 3)
    out, freed = log.LogWriter(tmp_path / "flight.mcap", header), threading.Event()
    flush = Writer.flush
    monkeypatch.setattr(Writer, "flush", lambda self: (freed.wait(60), flush(self)))
    for n in range(1000):
        out.write(make_tick(n))
    assert "was too slow" in out.problem
    freed.set()
    out.close()
    times = [tick.time for tick in log.read(tmp_path).ticks()]
    assert 100 < len(times) <= 200
    assert times == [n * 0.01 for n in range(len(times))]  # it ends early, but has no hole
