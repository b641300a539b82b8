"""The words over a film's pictures."""

from math import dist, hypot

from PIL import Image, ImageDraw, ImageFont

from beetle.log import Header
from beetle.viz.playback import INK, PHASES, Playback

_TEXT = (28, 33, 40)
_MAX_NAME = 40


class Caption:
    def __init__(
        self, header: Header, playback: Playback, speed: float, size: tuple[int, int]
    ) -> None:
        self._playback = playback
        self._height = max(min(size[1] // 26, size[0] // 42), 9)
        self._font = ImageFont.load_default(self._height)
        name = "".join(letter if letter.isprintable() else " " for letter in header.scenario)
        source = "as estimated" if playback.estimated else "simulated"
        pace = f", {speed:g}x speed" if speed != 1 else ""
        self._title = f"{name[:_MAX_NAME]} ({source}{pace})"

    def write(self, image: Image.Image, row: int) -> None:
        playback, pen, step = self._playback, ImageDraw.Draw(image), self._height
        phase = PHASES[playback.phase[row]].replace("_", " ")
        pen.text((step, 0.7 * step), self._title, _TEXT, self._font)
        pen.text((step, 2 * step), f"{playback.time[row]:.1f} s, {phase}", _TEXT, self._font)
        force, torque = hypot(*playback.force[row]), hypot(*playback.torque[row])
        error = 1000 * dist(playback.tracked[row], playback.target[row])
        keys = {
            "thrust": "thrust",
            "reference": f"reference, {error:.0f} mm off" if playback.scored[row] else "reference",
            "contact": f"contact, {force:.1f} N, {torque:.1f} Nm",
        }
        for line, (key, text) in enumerate(keys.items()):
            middle = image.height - (3.8 - 1.3 * line) * step
            ink = tuple(round(255 * part) for part in INK[key])
            pen.circle((1.3 * step, middle), 0.3 * step, ink)
            pen.text((2 * step, middle), text, _TEXT, self._font, anchor="lm")
