"""The text of a generated robot's files."""

from collections.abc import Iterable, Iterator, Sequence
from math import radians
from textwrap import indent
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from controller.types.rotation import ZERO, Vec3
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model
from hw_interface.model.robots.generator.parts import BLADES, Parts, polar
from hw_interface.model.robots.generator.sizing import Sizes
from hw_interface.model.robots.generator.solids import Solid, mass_properties
from hw_interface.model.sdf.document import number, numbers, put
from hw_interface.model.sdf.robot import system

_SIZE_TAGS = {
    "sphere": ("radius",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
}


def model_files(sizes: Sizes, name: str) -> dict[str, str]:
    """The folder's files, by name."""
    shipped, parts = robot_model(SHIPPED_ROBOT, "ball"), Parts(sizes)
    tool_mass = number(shipped, "link[@name='tool']/inertial/mass")
    blocks = [
        _pose((0, 0, parts.leg_height)),
        _link("base_link", "", parts.body(tool_mass)),
        *(_arm(sizes, parts, arm) for arm in range(len(sizes.spins))),
        f"""<!-- Every tool has a link "tool" and a frame "tool_point". A scenario swaps it. -->
<include merge="true">
  <uri>model://{SHIPPED_ROBOT}/tools/ball.sdf</uri>
  {_pose((0, 0, parts.flange_height))}
</include>
{_fixed("tool_mount", "base_link", "tool")}""",
        "\n".join(_plugins(shipped, sizes, parts)),
    ]
    body = indent("\n\n".join(blocks), "    ")
    summary = (
        f"{len(sizes.spins)} tilting rotors on arms of {sizes.arm_length:g} m, {sizes.mass:g} kg"
    )
    model = f"""<?xml version="1.0"?>
<!--
  {summary} with the ball. Written by `beetle robot new`.
  Every figure is scaled from Beetle-Art-Omni's or assumed: replace those that you have measured.
  Axes: x forward, y left, z up. The arms' azimuths are {_words(sizes.azimuths_deg)} degrees.
-->
<sdf version="1.10">
  <model name="beetle" canonical_link="base_link">
{body}
  </model>
</sdf>
"""
    return {"model.sdf": model, "model.config": model_config(name, summary)}


def model_config(name: str, summary: str) -> str:
    return f"""<?xml version="1.0"?>
<model>
  <name>{escape("".join(filter(str.isprintable, name)))}</name>
  <version>1.0</version>
  <sdf version="1.10">model.sdf</sdf>
  <description>{summary}.</description>
</model>
"""


def _words(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 12) + 0.0:.7g}" for value in values)


def _pose(position: Iterable[float], rpy: Vec3 = ZERO) -> str:
    return f"<pose>{_words((*position, *rpy))}</pose>"


def _fixed(name: str, parent: str, child: str) -> str:
    ends = f"<parent>{parent}</parent><child>{child}</child>"
    return f'<joint name="{name}" type="fixed">{ends}</joint>'


def _arm(sizes: Sizes, parts: Parts, arm: int) -> str:
    n, angle, travel = arm + 1, radians(sizes.azimuths_deg[arm]), sizes.shipped.servo_travel
    pose = _pose(polar(sizes.arm_length, angle), (0, 0, angle))
    on_module = f'<pose relative_to="module_{n}">0 0 0 0 0 0</pose>'
    return f"""<!-- Arm {n}. The module's x axis points outward; thrust is along the rotor's z. -->
{_link(f"module_{n}", pose, parts.module())}
<joint name="servo_{n}" type="revolute">
  <parent>base_link</parent>
  <child>module_{n}</child>
  <axis>
    <xyz>1 0 0</xyz>
    <limit><lower>{-travel}</lower><upper>{travel}</upper><effort>1000</effort></limit>
  </axis>
</joint>
{_link(f"rotor_{n}", on_module, parts.propeller(arm))}
{_fixed(f"rotor_mount_{n}", f"module_{n}", f"rotor_{n}")}"""


def _link(name: str, pose: str, solids: Sequence[Solid]) -> str:
    mass, centre, inertia = mass_properties(solids)

    def moments(*pairs: str) -> str:
        values = (
            inertia["xyz".index(row), "xyz".index(column)] for row, column in map(tuple, pairs)
        )
        return "".join(f"<i{p}>{_words([v])}</i{p}>" for p, v in zip(pairs, values, strict=True))

    inertial = f"""<inertial>
  {_pose(centre)}
  <mass>{_words([mass])}</mass>
  <inertia>
    {moments("xx", "yy", "zz")}
    {moments("xy", "xz", "yz")}
  </inertia>
</inertial>"""
    lines = [pose, inertial, *(shape for solid in solids for shape in _shapes(solid))]
    inside = indent("\n".join(filter(None, lines)), "  ")
    return f'<link name="{name}">\n{inside}\n</link>'


def _shapes(solid: Solid) -> Iterator[str]:
    size = f"<size>{_words(solid.size)}</size>"
    if solid.kind != "box":
        pairs = zip(_SIZE_TAGS[solid.kind], solid.size, strict=True)
        size = "".join(f"<{tag}>{value:.4g}</{tag}>" for tag, value in pairs)
    pose = _pose(solid.position, solid.rpy)
    shape = f"{pose}\n  <geometry><{solid.kind}>{size}</{solid.kind}></geometry>\n  "
    if (mu := solid.friction) is not None:
        surface = f"<surface><friction><ode><mu>{mu}</mu><mu2>{mu}</mu2></ode></friction></surface>"
        yield f'<collision name="{solid.name}_collision">{shape}{surface}</collision>'
    if solid.transparency < 1:
        colour = _words((*solid.colour, 1))
        look = f"<material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>"
        if solid.transparency:
            look += f"<transparency>{solid.transparency}</transparency>"
        yield f'<visual name="{solid.name}">{shape}{look}</visual>'


def _plugins(shipped: ElementTree.Element, sizes: Sizes, parts: Parts) -> Iterator[str]:
    """The shipped robot's. Of like propellers, thrust goes with R⁴·Ω², and torque with R·thrust."""
    rotor, servo = system(shipped, "rotor"), system(shipped, "servo")
    arms = range(1, len(sizes.spins) + 1)
    put(system(shipped, "sensor"), "imu_position", _words(parts.imu))
    put(rotor, "links", *(f"rotor_{arm}" for arm in arms))
    put(rotor, "spins", *sizes.spins)
    put(rotor, "gains", *(1 for _ in arms))
    put(rotor, "blades", BLADES)
    put(servo, "joints", *(f"servo_{arm}" for arm in arms))
    put(servo, "zeros", *(0 for _ in arms))
    for factor, tags in (
        (sizes.propeller_scale, ("propeller_radius", "torque_per_thrust")),
        (sizes.propeller_scale**4, ("thrust_per_krpm2", "spinning_inertia")),
        (sizes.thrust_scale, ("max_thrust", "thrust_offset", "ceiling_thrusts")),
    ):
        for tag in tags:
            put(rotor, tag, *(f"{factor * value:.5g}" for value in numbers(rotor, tag, None)))
    for plugin in shipped.iterfind("plugin"):
        ElementTree.indent(plugin)
        yield ElementTree.tostring(plugin, encoding="unicode").strip()
