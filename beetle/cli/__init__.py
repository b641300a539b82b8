"""The command line. Each command is a module with an `app`, imported only when it is called."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from beetle.errors import InputError

# The user's steps, in their order; and what each command does.
STEPS = {
    "Install": {
        "doctor": "Check that this machine has what each backend needs.",
        "bench": "Measure the controller's and the simulator's speed.",
    },
    "Fly": {
        "list": "Show the shipped scenarios.",
        "run": "Fly scenarios and score them.",
        "teleop": "Fly by hand.",
        "ros": "Fly as a ROS 2 node, on goals from its topics.",
        "campaign": "Fly many seeds and plant errors, and give the pass rate.",
        "reproduce": "Repeat the paper's experiments and compare the figures.",
    },
    "Watch": {
        "report": "Draw flights as an HTML page, or compare campaigns.",
        "video": "Film a flight from its log, as an MP4 or a GIF.",
        "layout": "Write the layout that shows a log in Foxglove or Lichtblick.",
        "reindex": "Give a cut-off or older log its index and the viewers' channels.",
        "export": "Write a log as CSV, one row a tick.",
        "replay": "Run the current controller on a log's sensors; compare the commands.",
    },
    "Bring your own robot": {
        "robot": "Write a robot of your own, check one, or compare rotor counts.",
        "design": "Analyse the airframe: the wrenches that it can make.",
    },
    "Fit": {
        "import": "Turn a ROS bag of the lab's flight stack into a log.",
        "fit": "Fit a plant to the logs of real flights.",
    },
    "Tune": {
        "margins": "Find the model error at which a flight fails or oscillates.",
        "tune": "Tune the gains for a plant, and keep the stability margins.",
    },
    "Arm": {
        "stress": "Search for a single fault, knock or shove that ends a flight badly.",
        "board": "Check, watch or emulate the flight board.",
    },
}
INTERRUPTED = 130  # the exit status, as a shell has it for Ctrl-C
COMMANDS = [name for commands in STEPS.values() for name in commands]


def main(args: Sequence[str] | None = None) -> None:
    """Exits with 0 if all passed, 1 if flown and failed, 2 on bad input or environment."""
    # The matrices are tiny: BLAS threads only add start-up time and jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal has no degree sign
    try:
        _dispatch(sys.argv[1:] if args is None else args)
    except KeyboardInterrupt:  # outside a flight, where there is nothing to land or to save
        sys.exit(INTERRUPTED)
    except Exception as error:
        if not isinstance(cause := explained(error), refusals()):
            raise
        print(f"beetle: {one_line(cause)}", file=sys.stderr)
        sys.exit(2)


def explained(error: Exception) -> Exception:
    """The error, or the missing or too old package that made Python fail to find a name."""
    if isinstance(error, ImportError | AttributeError):
        from beetle.operator.installation import check_versions

        try:
            check_versions()
        except InputError as cause:
            return cause
    return error


def _dispatch(args: Sequence[str]) -> None:
    if not args or args[0] in ("-h", "--help"):
        print("Usage: beetle COMMAND [--help] ...\n\nFly the tilt-rotor Beetle-Art-Omni.")
        for step, commands in STEPS.items():
            print(f"\n{step}")
            print("\n".join(f"  {name:<10} {text}" for name, text in commands.items()))
        sys.exit(0 if args else 2)
    name, rest = args[0].lower(), [*args[1:]]  # here, `list` may be the module list.py
    if name == "--version":
        from importlib.metadata import version

        print(f"beetle {version('beetle')}")
        sys.exit(0)
    if name not in COMMANDS:
        raise InputError(f"no command {name!r}; choose from {', '.join(COMMANDS)}")
    import typer

    app = import_module(f"beetle.cli.{name}").app
    app._add_completion = False  # it would complete "beetle run", which is no program
    app.rich_markup_mode = None  # that style shows a flag as if it took a value
    try:
        status = typer.main.get_command(app).main(rest, f"beetle {name}", standalone_mode=False)
    except typer.Abort:
        raise InputError("the input ended before an answer") from None
    except typer.TyperException as error:  # typer itself would draw it in a box of five lines
        if problem := error.format_message().rstrip("."):
            raise InputError(f"{problem}; see `beetle {name} --help`") from None
        status = 2  # a group with no command, which has shown its help
    sys.exit(status or 0)


def refusals() -> tuple[type[Exception], ...]:
    """An error can only come from a module that is loaded, so none is imported for this."""
    named = {
        "controller.native.build": "BuildError",
        "hw_interface.link": "LinkError",
        "hw_interface.model.sdf": "SdfError",
    }
    loaded = [
        getattr(sys.modules[path], name) for path, name in named.items() if path in sys.modules
    ]
    return (InputError, OSError, *loaded)


def one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).split("\n"))
