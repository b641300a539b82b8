"""The options of every command that flies."""

from pathlib import Path
from typing import Annotated

from typer import Option

BackendName = Annotated[str, Option("--backend", help="embedded, gazebo or spinal (the robot).")]
TuningName = Annotated[
    str | None,
    Option("--tuning", help="default, agile, paper or a file. The real robot needs one named."),
]
PlantName = Annotated[
    str | None,
    Option(
        "--plant",
        help="measured, realistic, ideal or a file. By default the scenario's, or realistic.",
    ),
]
RobotName = Annotated[
    str | None,
    Option("--robot", help="A shipped name or a model's folder. By default the scenario's."),
]
LawName = Annotated[
    str | None,
    Option("--law", metavar="FILE.py:NAME", help="Your own control law, in the NMPC's place."),
]
Seed = Annotated[int, Option("--seed", help="Seed of the noise, the faults and the scatter.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario's key, params.KEY, tuning.KEY or plant.KEY. May be repeated.",
    ),
]
Out = Annotated[Path, Option("--out", help="Each flight writes to OUT/<scenario>/.")]
Report = Annotated[bool, Option("--report/--no-report", help="Write report.html.")]
Gui = Annotated[bool, Option("--gui", help="Show the flight in a window, at real time.")]
Attach = Annotated[bool, Option("--attach", help="gazebo: join a server that is running.")]
RenderEngine = Annotated[str | None, Option("--render-engine", help="gazebo: such as ogre.")]
Port = Annotated[str | None, Option("--port", help="spinal: the board's serial port.")]
Site = Annotated[Path | None, Option("--site", help="spinal: the flight room's file.")]
Yes = Annotated[bool, Option("--yes", help="spinal: arm without asking.")]
Live = Annotated[
    bool, Option("--live", help="Serve the flight to Foxglove or Lichtblick, at real time.")
]
LiveAt = Annotated[
    str | None,
    Option(
        "--live-at", metavar="[IP:]PORT", help="As --live, at an address other than 127.0.0.1:8765."
    ),
]

# Of the commands that take their goals in flight.
Triple = tuple[float, float, float]
World = Annotated[str | None, Option("--world", help="A shipped name, or an SDF file.")]
Tool = Annotated[
    str | None,
    Option("--tool", help="A shipped tool's name or a file; by default chosen for the world."),
]
Position = Annotated[Triple, Option("--position", metavar="X Y Z", help="The tool's start.")]
Attitude = Annotated[Triple, Option("--rpy-deg", metavar="R P Y", help="Its attitude there.")]
AnySite = Annotated[Path | None, Option("--site", help="The flight room's file.")]

# Of the commands that fly many flights.
StudyFolder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="By default, one in runs/ named for the inputs."),
]
Workers = Annotated[int | None, Option("--workers", help="Flights at once; by default one a core.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Address of a Dask scheduler.")
]
Timeout = Annotated[float, Option("--timeout", help="Wall-clock limit of one flight, in seconds.")]
TIMEOUT_S = 1800.0
