"""A flight as the report's 3D view and the film both show it."""

from beetle.viz.playback.framing import Framing, framing
from beetle.viz.playback.motion import ALOFT, INK, PHASES, Playback, Recorder

__all__ = ["ALOFT", "INK", "PHASES", "Framing", "Playback", "Recorder", "framing"]
