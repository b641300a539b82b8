"""Results as JUnit XML, one test case a flight."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from beetle.log.result import Result

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Unflown:
    scenario: str
    why: str
    refused: bool = False  # for a fault of its own; otherwise its turn never came


def junit_xml(outcomes: Sequence[Result | Unflown]) -> bytes:
    results = [one for one in outcomes if isinstance(one, Result)]
    root = Element("testsuites")
    suite = _add(
        root,
        "testsuite",
        name="beetle",
        tests=len(outcomes),
        failures=sum(not result.passed for result in results),
        errors=len(outcomes) - len(results),
        time=f"{sum(result.wall_seconds for result in results):.3f}",
    )
    for one in outcomes:
        if isinstance(one, Result):
            _add_flight(suite, one)
        else:
            case = _add(suite, "testcase", classname="beetle", name=one.scenario)
            _add(case, "error", message=one.why, type="refused" if one.refused else "not_flown")
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _add_flight(suite: Element, result: Result) -> None:
    case = _add(
        suite,
        "testcase",
        classname=f"beetle.{result.backend}",
        name=result.scenario,
        time=f"{result.wall_seconds:.3f}",
    )
    if result.metrics:
        properties = _add(case, "properties")
        for name, value in result.metrics.items():
            _add(properties, "property", name=name, value="" if value is None else value)
    if not result.passed:
        failed = [one for one in result.criteria if not one.passed]
        ended_badly = result.end != "completed" and any(one.name == "end" for one in failed)
        kind = failed[0].name if failed and not ended_badly else result.end
        failure = _add(case, "failure", message="; ".join(map(str, failed)), type=kind)
        failure.text = _text("\n".join(result.notes))
    _add(case, "system-out").text = _text("\n".join([*map(str, result.criteria), *result.notes]))


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(value: object) -> str:
    return _NOT_XML.sub("\ufffd", str(value))
