"""A flight as the report's 3D view and the film both show it."""

from beetle.viz.playback.framing import Framing, framing
from beetle.viz.playback.take import ALOFT, INK, PHASES, Recorder, Take

__all__ = ["ALOFT", "INK", "PHASES", "Framing", "Recorder", "Take", "framing"]
