"""`beetle reindex` loses nothing."""

import errno
import shutil
from pathlib import Path

import pytest
from mcap.reader import make_reader
from mcap.records import Attachment, Channel, Message, Metadata
from mcap.writer import Writer

import beetle
from beetle import log
from beetle.log import folder
from beetle.log.container import scan
from beetle.log.score import Score
from beetle.viz.scene import scenery_of
from beetle.viz.viewers.channels import TOPICS
from hw_interface.model.scene import load_scene

RELEASED = Path(__file__).parents[3] / "promises/stored/flight.mcap"


@pytest.fixture(scope="module")
def whole(tmp_path_factory, header, make_tick):
    """The bytes of a finished log of 150 ticks, as the flight itself wrote it."""
    path = tmp_path_factory.mktemp("whole") / "flight.mcap"
    out, score = log.LogWriter(path, header, scenery_of(load_scene())), Score(header)
    for tick in map(make_tick, range(150)):
        out.write(tick)
        score.add(tick)
    out.close(score.result("completed", 1.0))
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.mcap"


def contents(path):
    """All but the viewers' channels, in the file's order."""
    topics, found = {}, []
    for record in scan(path):
        if isinstance(record, Channel):
            topics[record.id] = record.topic
        elif isinstance(record, Message) and topics[record.channel_id] not in TOPICS:
            found.append(vars(record) | {"channel_id": topics[record.channel_id]})
        elif isinstance(record, Attachment | Metadata):
            found.append(record)
    return sorted(found, key=lambda record: isinstance(record, dict))


def chunks(path):
    with path.open("rb") as file:
        return make_reader(file).get_summary().chunk_indexes


@pytest.mark.slow
def test_a_log_cut_anywhere_keeps_all_that_it_had(whole, tmp_path, command, topics):
    result = whole.index(b"beetle.result")
    counts, verdicts = set(), set()
    ends = [8]  # of the magic, and then of each record: an opcode, a length, and that many bytes
    while ends[-1] < result:
        ends.append(ends[-1] + 9 + int.from_bytes(whole[ends[-1] + 1 : ends[-1] + 9], "little"))
    for size in [len(whole) - 9, result + 99, *range(result - 200, 0, -900)]:
        path = tmp_path / f"{size}.mcap"
        path.write_bytes(whole[:size])
        before = [one for one in contents(path) if getattr(one, "name", "") != "beetle.result"]
        if not (ticks := len(list(log.read(path).ticks()))):
            break
        status, out, _ = command("reindex", path)
        assert status == 0 and f"{ticks} ticks" in out
        assert len(topics(path)["/tick"]) == ticks and topics(path)["/tf"]
        assert all(record in contents(path) for record in before[:3] + before[-1:])
        finished = log.read(path).result is not None
        assert finished == (size == len(whole) - 9) == ("cut short" not in out)
        if size in ends:  # by chance: nothing is torn, so nothing needs a copy
            assert not Path(f"{path}.orig").exists()
        elif not finished:
            assert Path(f"{path}.orig").read_bytes() == whole[:size]
        counts.add(ticks)
        verdicts.add(finished)
    assert {100, 150} <= counts and verdicts == {True, False}


def test_a_killed_flight_leaves_no_torn_bytes_and_needs_no_copy(whole, path, command):
    path.write_bytes(whole)
    path.write_bytes(whole[: chunks(path)[-1].chunk_start_offset])
    before = contents(path)
    assert command("reindex", path.parent)[:2] == (
        0,
        f"{path}: 100 ticks, indexed; the flight was cut short\n",
    )
    assert contents(path) == before and list(path.parent.iterdir()) == [path]


def test_a_released_log_keeps_every_record_and_a_second_time_changes_nothing(path, command):
    shutil.copy(RELEASED, path)
    assert command("reindex", path)[0] == 0
    assert contents(path) == contents(RELEASED)
    once = path.read_bytes()
    assert command("reindex", path)[0] == 0
    assert path.read_bytes() == once


def test_what_the_user_merged_in_is_kept(header, path, command):
    with path.open("wb") as file:
        mcap = Writer(file)
        mcap.start()
        mcap.add_metadata("beetle.header", {"json": log.codec.encode(header).decode()})
        mcap.add_metadata("lab", {"pilot": "A"})
        mcap.add_attachment(1, 2, "photo.png", "image/png", b"\x89PNG")
        mcap.add_message(mcap.register_channel("/scale", "cbor", 0), 5, b"\x01", 4, 7)
        mcap.finish()
    before = contents(path)
    assert command("reindex", path)[0] == 0
    assert contents(path) == before and len(before) == 4


def test_damage_in_the_last_chunk_is_said_though_the_result_stands_before_it(whole, path, command):
    path.write_bytes(whole)
    assert command("reindex", path)[0] == 0
    data = bytearray(path.read_bytes())
    data[chunks(path)[-1].chunk_start_offset + 100] ^= 1
    path.write_bytes(data)
    opened = log.read(path)
    assert len(list(opened.ticks())) < 150 and "any ticks after" in opened.missing[0]
    assert command("reindex", path)[0] == 2 and path.read_bytes() == data


def test_a_flipped_bit_in_the_result_does_not_cut_the_flight_short(whole, path):
    for place in whole.index(b"beetle.result"), whole.rindex(b'"passed"'):
        data = bytearray(whole)
        data[place] ^= 1
        path.write_bytes(data)
        assert log.read(path).result.end == "completed"


def test_damage_inside_is_refused_if_there_is_an_index_and_else_kept_beside(whole, path, command):
    path.write_bytes(whole)
    *_, middle, last = chunks(path)
    damaged = bytearray(whole)
    damaged[middle.chunk_start_offset + middle.chunk_length - 20] ^= 0xFF
    path.write_bytes(damaged)
    status, _, err = command("reindex", path)
    assert status == 2 and "damaged after tick 50" in err and path.read_bytes() == damaged

    cut = damaged[: last.chunk_start_offset + last.chunk_length]
    path.write_bytes(cut)
    Path(f"{path}.orig").write_text("an earlier one")
    status, out, _ = command("reindex", path)
    assert status == 0 and "50 ticks" in out and "flight.mcap.orig2" in out
    assert Path(f"{path}.orig2").read_bytes() == cut
    assert Path(f"{path}.orig").read_text() == "an earlier one"


def test_a_log_in_flight_is_only_copied_and_no_file_is_overwritten(whole, path, command):
    path.write_bytes(whole)
    copy = path.with_name("copy.mcap")
    with folder.hold(path.parent, ""):
        status, _, err = command("reindex", path)
        assert status == 2 and "flight is writing" in err
        assert command("reindex", path, "--out", copy)[0] == 0
    assert contents(copy) == contents(path)
    status, _, err = command("reindex", copy, "--out", path)
    assert status == 2 and "not overwritten" in err and path.read_bytes() == whole


@pytest.mark.slow
def test_a_full_disk_costs_a_flight_only_the_viewers_channels(tmp_path, monkeypatch, topics):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    result = beetle.run("hover", set={"path.1.t": 0.1}, out=tmp_path, report=False)
    assert result.passed and "lacks the viewers' channels: No space" in result.notes[-1]
    assert topics(result.folder / "flight.mcap").keys() == {
        "/tick",
        "/trajectory",
        "/plan",
        "/changes",
    }
    assert {path.name for path in result.folder.iterdir()} == {"flight.mcap", "result.json"}
