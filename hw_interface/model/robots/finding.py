"""From the name or the path of a robot and a tool to one flat <model>."""

from pathlib import Path
from xml.etree.ElementTree import Element

from hw_interface.model.sdf.document import DATA, SdfError, error, file_of, is_true, text
from hw_interface.model.sdf.files import model_file, top
from hw_interface.model.sdf.includes import resolve_includes

SHIPPED_ROBOT = "beetle_art_omni"
MODEL = DATA / "models" / SHIPPED_ROBOT
TOOLS = tuple(sorted(path.stem for path in (MODEL / "tools").glob("*.sdf")))


def shipped_robots() -> list[str]:
    return sorted(path.parent.name for path in MODEL.parent.glob("*/model.sdf"))


def robot_file(robot: str | Path) -> Path:
    """`robot` is a shipped name, a model's folder or an SDF file."""
    names = shipped_robots()
    path = MODEL.parent / robot if robot in names else Path(robot).expanduser()
    if path.name == "model.config":
        path = path.parent
    found = model_file(path) if robot else None
    if found is None and str(robot).lower() in names:
        found = model_file(MODEL.parent / str(robot).lower())
    if found is None:
        raise SdfError(f"no robot {str(robot)!r}; give a model's folder or {', '.join(names)}")
    return found


def is_robot(model: Element) -> bool:
    modules = (text(plugin, "module_name", "") for plugin in model.iter("plugin"))
    return any(module.startswith("plugins_py.") for module in modules)


def robot_model(robot: str | Path, tool: str | Path | None) -> Element:
    model, changer = top(robot_file(robot), "model"), ToolChanger(tool)
    resolve_includes(model, changer)
    changer.confirm(model)
    return model


class ToolChanger:
    """Puts `tool` in the place of the one that a robot merges in. None leaves the robot's own.

    A name is looked for in tools/ beside the robot's file, then among the shipped tools.
    """

    def __init__(self, tool: str | Path | None) -> None:
        self._tool = tool
        self._changed = False

    def __call__(self, include: Element, path: Path) -> Path:
        if not is_true(include, "@merge") or not _is_tool(top(path, "model", "light", "actor")):
            return path
        self._changed = True
        own = (file_of(include) or MODEL).parent / "tools"
        if self._tool is not None:
            return _tool_file(self._tool, own)
        # A copy of a shipped folder still names the shipped tool, but means its own.
        return _tool_file(path.stem, own) if path.parent == (MODEL / "tools").resolve() else path

    def confirm(self, robot: Element) -> None:
        if self._tool is not None and not self._changed:
            raise error(
                robot,
                f"the tool {str(self._tool)!r} cannot be fitted: the robot has no "
                '<include merge="true"> of a tool to replace',
            )


def _is_tool(model: Element) -> bool:
    return model.find("frame[@name='tool_point']") is not None and not is_robot(model)


def _tool_file(tool: str | Path, own: Path) -> Path:
    named = {name: MODEL / "tools" / f"{name}.sdf" for name in TOOLS}
    named |= {path.stem: path for path in sorted(own.glob("*.sdf"))}
    found = named.get(str(tool)) or (model_file(Path(tool).expanduser()) if tool else None)
    found = found or {name.lower(): path for name, path in named.items()}.get(str(tool).lower())
    if found is None:
        raise SdfError(f"unknown tool {str(tool)!r}; tools: {', '.join(named)}, or an SDF file")
    model = top(found, "model")
    if not _is_tool(model) or model.find("link[@name='tool']") is None:
        raise error(model, "a tool needs a link named 'tool' and a frame named 'tool_point'")
    return found.resolve()
