"""When readings were taken. They have no stamp, and a board repeats each until it has the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from beetle.studies.fit.record import Stream
from beetle.studies.fit.signals import Mask
from controller.types.robot import Array
from controller.types.signals import TICK

_LEAST_GAPS = 10
_SEARCHED = 6.0  # Hz, to each side of the rough rate
_STEADY_TICKS = 1000  # over which the board's clock keeps its phase


@dataclass(frozen=True)
class Timing:
    rate: float | None  # in Hz; None if too few readings differ
    ages: Array  # of each new reading when its tick took it, beyond any fixed delay


def timing(stream: Stream, moving: Mask, spans: Sequence[tuple[float, float]]) -> Timing:
    """Each log's span has a rate and a phase of its own. The rate is that of the slowest."""
    rates, ages = [], np.zeros(len(stream))
    for start, end in spans:
        inside = (stream.times >= start) & (stream.times <= end)
        part = stream.only(inside)
        found = _of_one_log(Stream(part.times - start, part.values), moving[inside])
        rates.append(found.rate)
        ages[inside] = found.ages
    return Timing(min(filter(None, rates), default=None), ages)


def _of_one_log(stream: Stream, moving: Mask) -> Timing:
    """Where `moving`, each new reading differs from the last.

    A rate that does not divide the ticks' beats against them, and the beat's phase dates each
    reading. Where no steady beat is found, all get the mean age of half a tick.
    """
    changed, ages = stream.changes(), np.zeros(len(stream))
    gaps = np.diff(stream.times[changed])[moving[changed][1:] & moving[changed][:-1]]
    gaps = gaps[gaps < 0.1]
    if len(gaps) < _LEAST_GAPS:
        return Timing(None, ages)
    usual = float(np.median(gaps))
    if np.mean(abs(gaps - usual) < TICK / 2) > 0.98:
        return Timing(min(1 / TICK, float(round(1 / usual))), ages)
    rough = min(1 / TICK, 1 / float(gaps.mean()))
    ticks = np.rint(stream.times / TICK).astype(int)
    new = np.bincount(ticks, changed & moving)
    watched = np.bincount(ticks, moving)
    beat = new - watched * new.sum() / watched.sum()
    sizes = abs(np.fft.fft(beat, 16 * len(beat)))
    hertz = np.arange(len(sizes)) / (len(sizes) * TICK)
    near = np.flatnonzero(abs(hertz - rough) < _SEARCHED)
    rate = float(hertz[near[np.argmax(sizes[near])]])
    rate = min(rate, 1 / TICK - rate, key=lambda alias: abs(alias - rough))
    if sizes[near].max() < 0.5 * np.sinc(rate * TICK) * new.sum() or rate * TICK > 0.98:
        return Timing(rough, ages + TICK / 2)
    wave = np.exp(2j * np.pi * rate * TICK * np.arange(len(beat)))
    middle = uniform_filter1d(beat * wave, _STEADY_TICKS, mode="constant")
    later = np.angle(wave * middle.conj())[ticks] / (2 * np.pi * rate)
    return Timing(rate, np.clip(TICK / 2 + later, 0.0, TICK))
