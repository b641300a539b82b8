"""What a stress test found: summary.json, a scenario for each bad ending, and the table."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from beetle.log.folder import folder_name, write_whole
from beetle.studies.stress.scenario_file import write_scenario
from beetle.studies.stress.session import Flight, Session
from beetle.studies.stress.verdict import FLY_AWAY_M, NEARBY_M, TRUE_NAMES

FORMAT = 1
_COLUMNS = {
    "flights": "Flights",
    "crashes": "Crashes",
    "fly_aways": "Fly-aways",
    "false_alarms": "False alarms",
    "wrong_names": "Wrong diagnoses",
}
_FAILING = ("crashes", "fly_aways", "false_alarms", "no_result")

Summary = dict[str, Any]


def write_up(session: Session, folder: Path) -> Summary:
    flown = [flight for flight in session.flights if flight.outcome]
    drawn = [flight for flight in flown if not flight.searched]
    totals = {"drawn": _tally(drawn), "searched": _tally([f for f in flown if f.searched])}
    # Shares are of the drawn flights alone, as the search goes where they are worst.
    named = totals["drawn"]["true_names"] + totals["drawn"]["wrong_names"]
    share = totals["drawn"]["true_names"] / named if named else None
    failed = any(tally[key] for tally in totals.values() for key in _FAILING)
    complete = session.finished and not session.failed_undisturbed
    plan = session.plan
    summary = {
        "format": FORMAT,
        "passed": complete and not failed and (share is None or share >= TRUE_NAMES),
        "finished": session.finished,
        "law": plan.cases[0].inputs.law,
        "seed": plan.seeds.start,
        "runs": len(plan.seeds),
        **totals,
        "true_name_share": share,
        "kinds": {
            kind: _tally([flight for flight in drawn if flight.event.kind == kind])
            for kind in sorted({flight.event.kind for flight in drawn})
        },
        "scenarios": {
            case.name: _tally([flight for flight in drawn if flight.case is case])
            for case in plan.cases
        },
        "pose_lost": _pose_lost(drawn),
        "left_out": plan.left_out,
        "failed_undisturbed": {
            name: {"end": outcome.end, "note": outcome.note, "command": outcome.command}
            for name, outcome in session.failed_undisturbed.items()
        },
        "bad": [_bad(flight, folder) for flight in flown if flight.faults],
        "source_versions": len({f.outcome.code for f in flown if f.outcome and f.verdict}),
    }
    write_whole(folder / "summary.json", f"{json.dumps(summary, indent=2)}\n".encode())
    return summary


def _tally(flights: Sequence[Flight]) -> dict[str, int]:
    verdicts = [flight.verdict for flight in flights if flight.verdict]
    return {
        "flights": len(flights),
        "crashes": sum(bool(verdict.crash) for verdict in verdicts),
        "fly_aways": sum(bool(verdict.fly_away) for verdict in verdicts),
        "false_alarms": sum(bool(verdict.false_alarm) for verdict in verdicts),
        "wrong_names": sum(bool(verdict.wrong_name) for verdict in verdicts),
        "true_names": sum(verdict.true_name for verdict in verdicts),
        "no_result": len(flights) - len(verdicts),
    }


def _pose_lost(flights: Sequence[Flight]) -> dict[str, Any]:
    verdicts = [f.verdict for f in flights if f.verdict and f.verdict.pose_lost]
    return {
        "flights": len(verdicts),
        "down_nearby": sum(not v.crash and (v.drift_m or 0.0) <= NEARBY_M for v in verdicts),
        "furthest_m": max((verdict.drift_m or 0.0 for verdict in verdicts), default=None),
    }


def _bad(flight: Flight, folder: Path) -> dict[str, Any]:
    assert flight.outcome
    case, seed, event, verdict = flight.case, flight.job.seed, flight.event, flight.verdict
    mark = flight.job.scenario.removeprefix(case.name).replace("/", "-")
    path = folder / "bad" / f"{folder_name(case.name[:50])}-{seed}-{event.kind}{mark}.yaml"
    return {
        "scenario": case.name,
        "seed": seed,
        "searched": flight.searched,
        "kind": event.kind,
        "event": event.values,
        "description": str(event),
        "faults": flight.faults,
        "end": flight.outcome.end,
        "note": flight.outcome.note,
        "strayed_m": verdict and verdict.strayed_m,
        "drift_m": verdict and verdict.drift_m,
        "file": str(path),
        "command": write_scenario(path, case, seed, event, "; ".join(flight.faults)),
    }


def lines(summary: Summary) -> Iterator[str]:
    for bad in summary["bad"]:
        yield f"{bad['scenario']}, {bad['description']}: {'; '.join(bad['faults'])}"
        yield f"  {bad['command']}"
    for name, failed in summary["failed_undisturbed"].items():
        yield f"{name} fails with no event, so it was not tested: {failed['note'] or failed['end']}"
        yield f"  {failed['command']}"
    rows = {**summary["kinds"], "All drawn": summary["drawn"], "Searched": summary["searched"]}
    yield f"{'Event':<14}" + "  ".join(_COLUMNS.values())
    for name, tally in rows.items():
        cells = (f"{tally[key]:>{len(title)}}" for key, title in _COLUMNS.items())
        yield f"{name:<14}" + "  ".join(cells)
    yield from _figures(summary)


def _figures(summary: Summary) -> Iterator[str]:
    drawn, no_pose = summary["drawn"], summary["pose_lost"]
    if (share := summary["true_name_share"]) is None:
        yield "Correct diagnoses: no flight needed one"
    else:
        named = drawn["true_names"] + drawn["wrong_names"]
        yield (
            f"Correct diagnoses: {drawn['true_names']} of {named}, {share:.1%} "
            f"({TRUE_NAMES:.0%} passes)"
        )
    if no_pose["flights"]:
        yield (
            f"Without poses: {no_pose['down_nearby']} of {no_pose['flights']} down within "
            f"{NEARBY_M:g} m; the furthest {no_pose['furthest_m']:.1f} m ({FLY_AWAY_M:g} m passes)"
        )
    for name in summary["left_out"]:
        yield f"Left out, as it cannot be flown with these options: {name}"
    if lost := drawn["no_result"] + summary["searched"]["no_result"]:
        yield f"Flights with no result, counted as failed: {lost}. The same command retries them."
    if (versions := summary["source_versions"]) > 1:
        yield f"{versions} versions of beetle's source flew: it was edited, or workers differ."
    if not summary["finished"]:
        yield "Not every flight is flown. The same command resumes."
