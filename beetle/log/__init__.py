"""flight.mcap: every tick of a flight, and all that is needed to run the controller on it again."""

from beetle.log.reader import Log, read
from beetle.log.records import FORMAT, Header, Tick
from beetle.log.writer import LogWriter

__all__ = ["FORMAT", "Header", "Log", "LogWriter", "Tick", "read"]
