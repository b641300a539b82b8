"""When a frame was captured, on our clock, from the stamps of the server's."""

from dataclasses import dataclass
from math import inf

from hw_interface.mocap.config import Mocap
from hw_interface.mocap.frames import Stamps

_DRIFT = 6e-4  # the largest drift between the clocks: NTP slews by up to 5e-4, and crystals differ
_OLDEST = 5.0  # s from exposure to sending; a longer time is taken as invalid
_MAX_REORDERING = 2.0  # s; a frame from longer ago is from a Motive that has started anew


@dataclass(frozen=True)
class _Moment:
    exact: bool  # the exposure is stamped, so its age is measured and not configured
    seconds: float  # on Motive's clock
    age: float  # of the exposure, on an arrival with no waiting in the network


class CaptureClock:
    """capture = stamp + offset - age, where offset is the least (arrival - stamp) so far.

    A frame that waited in the network so keeps its time. The offset may rise as fast as two clocks
    can drift, and is found anew when Motive's clock steps back or stands still.
    """

    def __init__(self, config: Mocap) -> None:
        self.ticks_per_second = 0
        self._config = config
        self._last: _Moment | None = None
        self._offset, self._arrival = inf, 0.0

    @property
    def exact(self) -> bool:
        """Whether the last frame told when it was exposed."""
        return self._last is not None and self._last.exact

    def restart(self) -> None:
        self._last = None

    def is_out_of_order(self, stamps: Stamps) -> bool:
        moment, last = self._moment(stamps), self._last
        if not (moment and last and moment.exact == last.exact):
            return False
        return 0 < last.seconds - moment.seconds < _MAX_REORDERING

    def capture_time(self, stamps: Stamps, arrival: float) -> float:
        """Call it for every frame, in order."""
        moment, last = self._moment(stamps), self._last
        if moment is None:
            return arrival - self._config.latency_s
        if (
            last
            and last.exact == moment.exact
            and last != moment
            and last.seconds <= moment.seconds
        ):
            self._offset += _DRIFT * max(arrival - self._arrival, 0.0)
        else:
            self._offset = inf
        self._offset = min(self._offset, arrival - moment.seconds)
        self._last, self._arrival = moment, arrival
        return moment.seconds + self._offset - moment.age

    def _moment(self, stamps: Stamps) -> _Moment | None:
        if rate := self.ticks_per_second:
            age = (stamps.transmit - stamps.exposure) / rate
            if stamps.exposure and 0 <= age <= _OLDEST:
                return _Moment(True, stamps.transmit / rate, age + self._config.network_latency_s)
        if 0 < stamps.seconds < 1e10:
            return _Moment(False, stamps.seconds, self._config.latency_s)
        return None
