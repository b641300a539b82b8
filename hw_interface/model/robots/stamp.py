"""An imported model notes the figures that it was made from, so that a later change shows."""

import hashlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from hw_interface.encoding import decode
from hw_interface.model.sdf.document import file_of

FIGURES_FILE = "figures.yaml"
STAMP = "beetle:figures"  # an attribute of the <model>


def figures_digest(text: str) -> str:
    """Of its words, without the comments."""
    words = (word for line in text.splitlines() for word in line.partition("#")[0].split())
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


def stale_import(element: Element) -> Iterator[str]:
    stamp, file = element.get(STAMP), file_of(element)
    if stamp and file and (figures := file.with_name(FIGURES_FILE)).is_file():
        with figures.open("rb") as opened:
            now = figures_digest(decode(opened.read(1_000_000)))
        if now != stamp:
            yield f"{figures} has changed, but not the model: run `beetle robot import` again"
