from enum import StrEnum
from typing import Annotated

import typer

from beetle.operator import doctor

app = typer.Typer()
_VERDICTS = {True: "ok", False: "MISSING", None: "-"}


class Backend(StrEnum):
    EMBEDDED = "embedded"
    GAZEBO = "gazebo"
    SPINAL = "spinal"


@app.command()
def main(
    backend: Annotated[
        Backend, typer.Option(help="Exit with 2 unless this backend has all that it needs.")
    ] = Backend.EMBEDDED,
    port: Annotated[
        str | None, typer.Option(help="The flight board's serial port, which is then required.")
    ] = None,
    gazebo_env: Annotated[
        bool, typer.Option("--gazebo-env", help="Only print the exports that plain `gz sim` needs.")
    ] = False,
) -> None:
    """Check that this machine has what each backend needs, and say how to fix any problem."""
    if gazebo_env:
        print(doctor.gazebo_exports())
        return
    lacking: set[str] = set()
    for finding in doctor.examine(port):
        print(f"{_VERDICTS[finding.ok]:<8} {finding.name:<12} {finding.text}", flush=True)
        if not finding.ok:
            lacking |= {finding.backend} if finding.backend else set(Backend)
    print(f"\nReady: {', '.join(name for name in Backend if name not in lacking) or 'no backend'}")
    if backend in lacking or (port and Backend.SPINAL in lacking):
        raise typer.Exit(2)
