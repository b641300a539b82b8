"""The planner's own process. It answers requests on the descriptor that is its argument.

It is sent a Belief, and answers None once it is ready. Then it is sent (number, Request) pairs. For
each it sends (number, None) after every QUERIES_A_TICK queries, and at last the number with the
Trajectory or the NoRoute. A new request ends the work on the one before.
"""

import sys
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Connection

from beetle.flight.routes.planner import Planner
from beetle.flight.routes.request import NoRoute, Request
from controller.types.reference import Trajectory

QUERIES_A_TICK = 100  # under 10 ms of work on a desktop computer


class _Superseded(Exception):
    pass


def serve(pipe: Connection) -> None:
    planner = Planner(pipe.recv())
    pipe.send(None)
    while True:
        number, request = pipe.recv()
        with suppress(_Superseded):
            pipe.send((number, _answer(planner, pipe, number, request)))


def _answer(
    planner: Planner, pipe: Connection, number: int, request: Request
) -> Trajectory | NoRoute:
    queries = count(1)

    def on_query() -> None:
        if next(queries) % QUERIES_A_TICK == 0:
            if pipe.poll():
                raise _Superseded
            pipe.send((number, None))

    try:
        return planner.route(request, on_query)
    except NoRoute as refusal:
        return refusal


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):  # the flight is over
        serve(Connection(int(sys.argv[1])))
