"""Expands xacro with ROS's own library. Its expressions are Python, so this runs code."""

import re
from collections.abc import Mapping
from pathlib import Path
from unittest.mock import patch

from hw_interface.model.robots.importer.packages import Packages
from hw_interface.model.sdf.document import MAX_BYTES, SdfError

# Arguments that a launch file usually gives, and that do not change the airframe.
_LABEL = re.compile(r"(?i)(.*_)?(name|namespace|ns|prefix)|log_?file")
_SWITCH = re.compile(r"(?i)(enable|use|with|wait|debug|sim)(_.*)?")


class _Arguments(dict[str, str]):
    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.guessed: dict[str, str] = {}
        self.asked: set[str] = set()
        self.lacking = ""

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        if name in self:
            return super().__getitem__(name)
        if not (_LABEL.fullmatch(name) or _SWITCH.fullmatch(name)):
            self.lacking = name
            raise KeyError(name)
        return self.guessed.setdefault(name, "false" if _SWITCH.fullmatch(name) else "robot")


def is_xacro(xml: str) -> bool:
    return bool(re.search(r"<xacro:|\$\{|\$\((arg|find|eval|env|optenv) ", xml))


def expand(
    xml: str, path: Path, given: Mapping[str, str], packages: Packages
) -> tuple[str, list[str]]:
    """Returns plain XML, and notes."""
    import xacro
    from xacro import substitution_args

    arguments, lost = _Arguments(given), list[str]()

    def find(name: str) -> str:
        if folder := packages.find(name):
            return str(folder)
        # Only an include needs it. A mesh or a controller's settings may be done without.
        lost.append(name)
        return f"/package-not-found/{name}"

    # The library has no setting for where packages are, and would ask ROS.
    functions = substitution_args._eval_dict
    with patch.object(substitution_args, "_eval_find", find), patch.dict(functions, find=find):
        xacro.init_stacks(str(path.absolute()))
        try:
            document = xacro.parse(_with_namespace(xml))
            xacro.process_doc(document, mappings=arguments, verbosity=0)
        except Exception as cause:  # the file's own expressions may raise anything
            place, reason = (xacro.filestack or [path])[-1], " ".join(str(cause).split())
            if arguments.lacking:
                name = arguments.lacking
                reason = f"the argument {name!r} has no default; add {name}:=VALUE"
            elif lost and "/package-not-found/" in reason:
                reason = f"cannot find the package {lost[-1]!r}; give its folder with --packages"
            elif users := packages.including(path):
                reason = f"{reason[:200]}; if this file is only a part, import {users[0]}"
            raise SdfError(f"{place}: xacro: {reason[:600] or type(cause).__name__}") from None
    if unused := sorted(given.keys() - arguments.asked):
        known = ", ".join(sorted(arguments.asked)) or "none"
        raise SdfError(f"{path}: it takes no argument {unused[0]!r}; it takes {known}")
    expanded: str = document.documentElement.toxml()
    if len(expanded) > MAX_BYTES:
        raise SdfError(f"{path}: it expands past the limit of {MAX_BYTES // 10**6} MB")
    guessed = " ".join(f"{name}:={value}" for name, value in arguments.guessed.items())
    return expanded, [f"xacro arguments with no default were guessed: {guessed}"] * bool(guessed)


def _with_namespace(xml: str) -> str:
    """Older files leave the declaration out."""
    if "xmlns:xacro" in xml:
        return xml
    return re.sub(r"<(robot|sdf)\b", r'<\1 xmlns:xacro="http://ros.org/wiki/xacro"', xml, count=1)
