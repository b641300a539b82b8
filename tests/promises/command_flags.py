"""What each command takes, as typer sees it."""

import typer


def flags(name, app):
    """By "command --flag" or "command POSITION": values taken, repeatable, required."""
    return dict(_walk(name, typer.main.get_command(app)))


def _walk(name, command):
    position = 0
    for param in command.params:
        if param.param_type_name == "argument":
            words = [str(position := position + 1)]
        else:
            words = [*param.opts, *param.secondary_opts]
        values = 0 if getattr(param, "is_flag", False) else param.nargs
        for word in words:
            if "completion" not in word:
                yield f"{name} {word}", [values, param.multiple, param.required]
    for word, inner in getattr(command, "commands", {}).items():
        yield f"{name} {word}", [0, False, False]
        yield from _walk(f"{name} {word}", inner)
