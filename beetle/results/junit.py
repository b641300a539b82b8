"""Results as JUnit XML, one test case a flight."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from beetle.results.result import Result

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def junit_xml(results: Sequence[Result], unflown: Sequence[tuple[str, str]] = ()) -> bytes:
    """`unflown` holds the name of each scenario that was never flown, and why."""
    root = Element("testsuites")
    suite = _add(
        root,
        "testsuite",
        name="beetle",
        tests=len(results) + len(unflown),
        failures=sum(not result.passed for result in results),
        errors=len(unflown),
        time=f"{sum(result.wall_seconds for result in results):.3f}",
    )
    for result in results:
        case = _add(
            suite,
            "testcase",
            classname=f"beetle.{result.backend}",
            name=result.scenario,
            time=f"{result.wall_seconds:.3f}",
        )
        if not result.passed:
            failed = "; ".join(str(one) for one in result.criteria if not one.passed)
            _add(case, "failure", message=failed, type=result.end).text = _text(
                "\n".join(result.notes)
            )
        _add(case, "system-out").text = _text("\n".join(map(str, result.criteria)))
    for name, why in unflown:
        _add(_add(suite, "testcase", classname="beetle", name=name), "error", message=why)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(value: object) -> str:
    return _NOT_XML.sub("\ufffd", str(value))
