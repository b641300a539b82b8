"""Replaces each table, which stands between two comments that name its section."""

import argparse
import re

from figures.flying import ROOT, Runner
from figures.tables import SECTIONS

PAGE = ROOT / "docs" / "performance.md"


def main() -> None:
    parser = argparse.ArgumentParser("bin/figures")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--workers", type=int, help="flights at once; by default one a core")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    for name in options.sections or SECTIONS:
        header, *rows = SECTIONS[name](Runner(options.workers))
        lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
        start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        before, _, after = re.split(f"(?s)({start}.*{end})", PAGE.read_text("utf-8"))
        PAGE.write_text(before + start + "\n".join(lines) + f"\n{end}" + after, "utf-8")
        print(*lines, sep="\n", flush=True)


main()
