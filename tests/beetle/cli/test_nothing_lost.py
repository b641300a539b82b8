"""No output replaces a file of another kind, and no scenario takes a batch with it."""

import errno
import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from beetle.cli import run
from beetle.errors import InputError
from beetle.flight.preparation import prepare
from beetle.log.folder import open_whole, write_whole
from beetle.studies.campaign.flight import Outcome
from beetle.studies.campaign.journal import Journal

SHORT = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 0.2}]\n"
LOG = Path(__file__).parents[1] / "log" / "format_1.mcap"
THEIRS = {
    "a.yaml": SHORT,
    "a.csv": "t,x,y,z\n0,0,0,1\n1,0,0,1\n",
    "world.xml": '<?xml version="1.0"?><sdf/>',
    "notes.html": "Call the lab",
    "page.html": '<!doctype html>\n<html lang="en">\n<head><title>Our paper</title></head></html>',
    "a.mcap": LOG.read_bytes(),
}


@pytest.mark.parametrize("name", THEIRS)
@pytest.mark.parametrize(
    "words", [("run", "hover", "--junit"), ("export", LOG, "--csv"), ("report", LOG, "--out")]
)
def test_a_file_of_another_kind_is_left_alone(command, write, words, name):
    before = Path(write(name, THEIRS[name])).read_bytes()
    status, _, err = command(*words, name)
    assert status == 2 and name in err
    assert ([*Path().iterdir()], Path(name).read_bytes()) == ([Path(name)], before)


def test_an_export_replaces_an_empty_file_and_an_export_through_a_link(command, write):
    Path("link.csv").symlink_to(write("a.csv", ""))
    for _ in range(2):
        assert command("export", LOG, "--csv", "link.csv")[0] == 0
    assert Path("link.csv").is_symlink() and Path("a.csv").read_text().count("t,scored") == 1


def test_a_pipe_is_written_into_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_whole(pipe, b"{}")
    assert os.read(reader, 9) == b"{}" and pipe.is_fifo()
    os.close(reader)


def test_a_failed_write_names_its_path_and_keeps_the_old_file(write):
    path = Path(write("a.json", "{}"))
    with pytest.raises(OSError, match=r"a\.json"), open_whole(path, b"{") as file:
        file.write(b'{"half')
        raise OSError(errno.ENOSPC, "No space left on device")
    assert ([*Path().iterdir()], path.read_text()) == ([path], "{}")


def test_a_file_has_no_name_until_it_is_whole_so_a_kill_leaves_nothing(tmp_path):
    with open_whole(tmp_path / "a.json", b"{") as file:
        file.write(b"{}")
        assert not [*tmp_path.iterdir()]
    assert (tmp_path / "a.json").read_text() == "{}"


def test_a_page_of_ours_is_replaced(command, tmp_path):
    assert [command("report", LOG, "--out", tmp_path / "a.html")[0] for _ in range(2)] == [0, 0]


def test_a_journal_on_a_full_disk_is_named():
    with Path("/dev/full").open("ab", buffering=0) as full:
        journal = Journal.__new__(Journal)
        vars(journal).update(_file=full, name="flights.jsonl", outcomes={})
        with pytest.raises(OSError, match=r"No space.*flights\.jsonl"):
            journal.add(Outcome("hover", 0, {}, "", "completed"))


def test_aliases_count_toward_the_size_in_bytes(write):
    text = f"{SHORT}params:\n  a: &a {{{'k' * 500}: {'é' * 250}}}\n  b: &b [{'*a,' * 50}]\n"
    with pytest.raises(InputError, match=r"^s.yaml:5: .*aliases.* 2 MB"):
        prepare(write("s.yaml", f"{text}  c: [{'*b,' * 45}]"))


def test_check_names_every_bad_scenario_and_a_bad_option_once(command, write):
    files = write("a.yaml", "wrold: x"), write("b.yaml", SHORT), "c.yaml"
    status, out, err = command("run", *files, "--check")
    assert (status, out) == (2, "3 checked, none flown; 2 refused\n")
    assert [line.split(":")[1] for line in err.splitlines()] == [" a.yaml", " c.yaml"]
    assert command("run", "b.yaml", "hover", "--tuning", "none")[2].count("\n") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--backend gazebo --gui", "needs a display"),
        ("--backend spinal --tuning paper", "--port"),
        ("--out taken", "taken/a is not a folder"),
    ],
)
def test_check_refuses_what_a_run_meets_only_as_it_starts(
    command, write, monkeypatch, options, cause
):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    write("taken/a", "a file where its folder would be")
    status, _, err = command("run", write("a.yaml", SHORT), "--check", *options.split())
    assert status == 2 and cause in err


@pytest.mark.slow
def test_bad_scenarios_leave_the_rest_and_their_junit_entries(command, write, monkeypatch):
    write("runs/blocked", "a file where its folder would be")
    names = ["typo", "blocked", "bug", "strict"]
    texts = ["wrold: x", SHORT, SHORT, SHORT + "expect: {position_rmse_m: 0, attitude_rmse_deg: }"]
    execute = run.execute
    monkeypatch.setattr(
        run,
        "execute",
        lambda setup, *rest, **more: (
            1 / 0 if setup.scenario.name == "bug" else execute(setup, *rest, **more)
        ),
    )
    files = [write(f"{name}.yaml", text) for name, text in zip(names, texts, strict=True)]
    status, out, _ = command("run", *files, "--junit", "j.xml", "--no-report")
    assert status == 2 and "0 of 4 passed; 3 refused" in out
    cases = list(ElementTree.parse("j.xml").iter("testcase"))
    assert [case.get("name") for case in cases] == names
    for case, cause in zip(cases, ["wrold", "cannot write", "ZeroDivision"], strict=False):
        assert cause in case.find("error").get("message")
    assert cases[-1].find("failure").get("type") == "position_rmse_m"


def test_the_real_robot_flies_none_of_a_batch_with_a_bad_scenario(command, write, monkeypatch):
    monkeypatch.setattr(run, "execute", lambda *_, **__: pytest.fail("flown"))
    options = "--backend", "spinal", "--tuning", "paper"
    status, out, _ = command("run", write("a.yaml", SHORT), "b.yaml", *options)
    assert status == 2 and "1 refused; 1 not flown" in out
