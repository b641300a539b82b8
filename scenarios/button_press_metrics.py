from typing import Any


def stroke_m(ticks: list[Any]) -> float:
    """The furthest that the button went in."""
    return float(max(tick.truth.joints["switch::stroke"] for tick in ticks))
