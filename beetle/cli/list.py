from textwrap import fill
from typing import Annotated

import orjson
import typer

from beetle.inputs.files import load_yaml
from beetle.inputs.scenario.loading import shipped
from beetle.inputs.scenario.spec import Spec, json_schema

app = typer.Typer()


@app.command()
def list_scenarios(
    names: Annotated[bool, typer.Option("--names", help="Only the names, one a line.")] = False,
    files: Annotated[bool, typer.Option("--files", help="Their files, to copy from.")] = False,
    schema: Annotated[
        bool, typer.Option("--schema", help="The JSON Schema of a scenario file.")
    ] = False,
) -> None:
    """Show the shipped scenarios."""
    if schema:
        print(orjson.dumps(json_schema(), option=orjson.OPT_INDENT_2).decode())
        return
    scenarios = shipped()
    width = max(map(len, scenarios)) + 2
    for name, path in scenarios.items():
        if names or files:
            print(path if files else name)
        else:
            text = load_yaml(path, Spec).description or "-"
            print(fill(text, 100, initial_indent=name.ljust(width), subsequent_indent=" " * width))
