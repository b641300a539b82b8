"""A comparison as LaTeX: a `tabular` for each contrast, which needs no package."""

import re
from collections.abc import Iterator
from textwrap import wrap

from beetle.studies.comparison import cells
from beetle.studies.comparison.pairing import Contrast
from beetle.studies.comparison.study import METHOD, Comparison
from beetle.text import printable

# pdfLaTeX stops at each of these letters.
_SYMBOLS = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ∞≤≥≈",
    re.findall(
        r"\w+",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
        "tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega "
        "infty leq geq approx",
    ),
    strict=True,
)
_ESCAPES = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"\\ensuremath{{\\{name}}}" for letter, name in _SYMBOLS},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


def tables(comparison: Comparison) -> bytes:
    lines = [*_comment("Written by `beetle report`."), *_comment(METHOD)]
    lines += [line for warning in comparison.warnings for line in _comment(warning)]
    for number, contrast in enumerate(comparison.contrasts):
        lines += ["", *[r"\medskip"] * bool(number), *_table(contrast)]
    return "\n".join([*lines, ""]).encode()


def _table(contrast: Contrast) -> Iterator[str]:
    yield from _comment(contrast.tally())
    for seed, words in contrast.remarks():
        yield from _comment(f"Seed {seed}: {words}")
    _, *header = cells.header(contrast)
    yield from (r"\begin{tabular}{lrrrrcr}", r"\hline")
    yield " & ".join(map(_text, (contrast.scenario, *header))) + r" \\"
    yield r"\hline"
    for row in contrast.rows:
        yield " & ".join((_text(cells.name(row)), *map(_number, cells.figures(row)))) + r" \\"
    yield from (r"\hline", r"\end{tabular}")


def _text(text: str) -> str:
    """No two letters join into a dash or a quotation mark, and `\\\\` takes none as an option."""
    escaped = re.sub(r"([-',])(?=\1)", r"\1{}", printable(text).translate(_ESCAPES))
    return f"{{}}{escaped}" if escaped.lstrip().startswith(("[", "*")) else escaped


def _number(cell: str) -> str:
    if cell == cells.NONE:
        return "--"
    powers = re.sub(r"e([-+]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", cell)
    return f"${powers}$"


def _comment(text: str) -> list[str]:
    return [f"% {line}" for line in wrap(printable(text), 98)]
