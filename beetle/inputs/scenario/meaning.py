"""What is written in a scenario, but would play no part in its verdict."""

from beetle.inputs.files import Document
from beetle.inputs.scenario.criteria import BUILT_IN
from beetle.inputs.scenario.spec import Spec

_WINDOWED = [name for name, options in BUILT_IN.items() if options.windowed]


def late_events(spec: Spec, document: Document, end: float) -> list[str]:
    """Those of the scored part that begin once it has ended. No other phase's length is known."""
    warnings = []
    for key, noun in (("faults", "fault"), ("pushes", "push")):
        events = enumerate(getattr(spec, key))
        late = [(index, one.t) for index, one in events if one.phase == "scored" and one.t >= end]
        if late:
            index, time = late[0]
            more = f" (and {len(late) - 1} more)" * (len(late) > 1)
            warnings.append(
                f"{document.place(key, index)}: the {noun} at t = {time:g} s{more} comes after the "
                f"scored part, which ends at {end:g} s; it can affect only the landing"
            )
    return warnings


def idle_criteria(spec: Spec, document: Document) -> list[str]:
    written = document.values.get("expect", {})
    if written is None:
        return [f"{document.place('expect')}: expect is blank, so only the ending is checked"]
    warnings = [
        f"{document.place('expect', key)}: {key} is blank, so it is not checked"
        for key, limit in written.items()
        if limit is None
    ]
    warnings += [
        f"{document.place('expect', name, key)}: {key} of {name} is blank, so it is not checked"
        for name, bounds in written.items()
        for key in ("min", "max")
        if isinstance(bounds, dict) and bounds.get(key, 0) is None
    ]
    window = [key for key in ("from", "until") if key in written]
    if window and not any(entry.metric in _WINDOWED for entry in spec.expect.entries):
        warnings.append(
            f"{document.place('expect', window[0])}: `{window[0]}` changes nothing here; it "
            f"limits only {', '.join(_WINDOWED)}"
        )
    return warnings


def frame_conflict(spec: Spec, document: Document, stated: str | None) -> list[str]:
    """`stated` is the frame that the trajectory file or the script gives."""
    if spec.frame is None or stated in (None, spec.frame):
        return []
    source = spec.csv or spec.script
    return [f"{document.place('frame')}: frame: {spec.frame} overrides the {stated} of {source}"]
