def stroke_m(ticks):
    """The furthest that the button went in."""
    return max(tick.truth.joints["switch::stroke"] for tick in ticks)
