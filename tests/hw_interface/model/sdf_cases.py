"""Small SDF files, each with facts worked out from the specification. Keys are `sdf_facts`'."""

from dataclasses import dataclass, field

import numpy as np

VERSIONS = [f"1.{minor}" for minor in range(4, 13)]
QUARTER = "1.5707963267948966"
YAWED = f"<pose>1 0 0 0 0 {QUARTER}</pose>"
X_AXIS = "<axis><xyz>1 0 0</xyz></axis>"
A, B = '<link name="a"/>', '<link name="b"/>'


@dataclass(frozen=True)
class Case:
    version: str
    body: str
    facts: dict
    files: dict = field(default_factory=dict)

    def write(self, folder):
        world = sdf(self.version, f'<world name="w">{self.body}</world>')
        for name, content in {"world.sdf": world, **self.files}.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(content)
        return folder / "world.sdf"


def sdf(version, body):
    return f'<?xml version="1.0"?>\n<sdf version="{version}">{body}</sdf>'


def model(body, name="m", attributes=""):
    return f'<model name="{name}" {attributes}>{body}</model>'


def link(body, name="a"):
    return f'<link name="{name}">{body}</link>'


def joint(kind="revolute", parent="world", child="a", name="j", body=X_AXIS):
    ends = f"<parent>{parent}</parent><child>{child}</child>"
    return f'<joint name="{name}" type="{kind}">{ends}{body}</joint>'


def include(uri, body="", merge=False):
    return f'<include merge="{str(merge).lower()}"><uri>{uri}</uri>{body}</include>'


def at(x, y, z, quarters=0):
    """A pose that is turned about z."""
    c, s = np.cos(quarters * np.pi / 2), np.sin(quarters * np.pi / 2)
    return [[c, -s, 0, x], [s, c, 0, y], [0, 0, 1, z], [0, 0, 0, 1]]


def _by_version(version):
    minor = int(version.partition(".")[2])
    in_model, in_joint = (0, -1, 0), (1, 0, 0)
    hinged = model(link(YAWED) + joint())
    flagged = X_AXIS.replace("</axis>", "<use_parent_model_frame>1</use_parent_model_frame></axis>")
    yield "axis", Case(version, hinged, {"m/j axis": in_model if minor < 5 else in_joint})
    yield (
        "included axis",
        Case(
            "1.10",
            include("m.sdf"),
            {"m/j axis": in_model if minor < 5 else in_joint},
            {"m.sdf": sdf(version, hinged)},
        ),
    )
    yield (
        "flagged axis",
        Case(
            version,
            model(link(YAWED) + joint(body=flagged)),
            {"m/j axis": in_model if minor < 7 else in_joint},
        ),
    )
    second = "<axis2><xyz>0 1 0</xyz></axis2>"
    yield (
        "second axis",
        Case(
            version,
            model(link(YAWED) + joint("universal", body=X_AXIS + second)),
            {"m/j pose": at(1, 0, 0, 1)},
        ),
    )
    fields = "<gravity>0 0 -3.7</gravity><magnetic_field>1 2 3</magnetic_field>"
    yield (
        "gravity in physics",
        Case(
            version,
            f'<physics type="ode">{fields}</physics>',
            {"gravity": (0, 0, -3.7 if minor < 6 else -9.8)},
        ),
    )
    word = "frame" if minor < 7 else "relative_to"
    yield (
        "relative pose",
        Case(
            version,
            model(link(YAWED) + link(f'<pose {word}="a">1 0 0 0 0 0</pose>', "b")),
            {"m/b pose": at(1, 1, 0, 1)},
        ),
    )
    if minor < 7:
        yield (
            "joint named like a link",
            Case(
                version,
                model(A + B + joint(parent="a", child="b", name="b")),
                {"m/b_joint joins": "revolute a b"},
            ),
        )


def _inertial(pose, products=""):
    moments = f"<ixx>2</ixx><iyy>3</iyy><izz>4</izz>{products}"
    return model(link(f"<inertial>{pose}<mass>5</mass><inertia>{moments}</inertia></inertial>"))


def versioned_model(*versions):
    """A model in several versions. Each file's model is as high as its place in the list."""
    entries = "".join(f'<sdf version="{v}">{i}.sdf</sdf>' for i, v in enumerate(versions))
    return {"m/model.config": f"<model><name>m</name>{entries}</model>"} | {
        f"m/{i}.sdf": sdf("1.6", model(f"<pose>0 0 {i} 0 0 0</pose>{A}"))
        for i in range(len(versions))
    }


def _shape(geometry, more=""):
    body = f'<collision name="c"><geometry>{geometry}</geometry>{more}</collision>'
    return model("<static>true</static>" + link(body))


HANDLE = f'<frame name="handle">{YAWED}</frame>'
PLACED = "<placement_frame>handle</placement_frame><pose>0 0 2 0 0 0</pose>"
PART = {"part.sdf": sdf("1.9", model(A + HANDLE, "part"))}
ROOM = model(YAWED + A, "desk") + model('<pose relative_to="desk">1 0 0 0 0 0</pose>' + A, "lamp")
SPRING = """<axis><xyz>0 0 2</xyz><limit><lower>-1</lower><upper>inf</upper></limit><dynamics>
  <friction>1</friction><damping>2</damping><spring_stiffness>3</spring_stiffness>
  <spring_reference>0.4</spring_reference></dynamics></axis>"""
NOISY = """<sensor name="s" type="imu"><imu><noise><type>gaussian</type>
  <rate><mean>1</mean><stddev>2</stddev></rate><accel><mean>3</mean><stddev>4</stddev></accel>
  </noise></imu></sensor>"""
FOUND = {"m/a mass": 1}

CASES = {f"{name}, {v}": case for v in VERSIONS for name, case in _by_version(v)} | {
    "newest of a config": Case(
        "1.10", include("model://m"), {"m pose": at(0, 0, 1)}, versioned_model("1.4", "1.10", "1.9")
    ),
    "gravity in both places": Case(
        "1.5",
        '<physics type="ode"><gravity>0 0 -1</gravity></physics><gravity>0 0 -2</gravity>',
        {"gravity": (0, 0, -2)},
    ),
    "old noise": Case("1.5", model(link(NOISY)), FOUND),
    "old word in a new file": Case(
        "1.8",
        model(link(YAWED) + link('<pose frame="a">1 0 0 0 0 0</pose>', "b")),
        {"m/b pose": at(1, 0, 0)},
    ),
    "new name taken too": Case(
        "1.6",
        model(A + link("", "a_joint") + joint(name="a")),
        {"m/a_joint0 joins": "revolute world a"},
    ),
    "frames named like others": Case(
        "1.6",
        model(f'{A}<frame name="a">{YAWED}</frame>') + '<frame name="m"/>',
        {"m/a_frame pose": at(1, 0, 0, 1), "m/a pose": at(0, 0, 0)},
    ),
    "old clash in a new world": Case(
        "1.10",
        include("m.sdf"),
        {"m/a_joint joins": "revolute world a"},
        {"m.sdf": sdf("1.6", model(A + joint(name="a")))},
    ),
    "nested by names": Case(
        "1.7",
        model(
            f'<frame name="n::__model__" attached_to="n::a"><pose relative_to="__model__">'
            f"0 0 1 0 0 {QUARTER}</pose></frame>"
            + link('<pose relative_to="n::__model__">1 0 0 0 0 0</pose>', "n::a")
            + link('<pose relative_to="n::a">1 0 0 0 0 0</pose>', "n::b")
            + joint(parent="n::a", child="n::b", name="n::j")
            + '<frame name="tip" attached_to="n::b"/>'
        ),
        {"m/tip pose": at(0, 2, 1, 1)},
    ),
    "nested twice, with joints in and across": Case(
        "1.10",
        model(
            A
            + model(YAWED + A + model(YAWED + B, "k") + joint(parent="a", child="k::b"), "n")
            + joint("prismatic", "a", "n::a")
        ),
        {
            "m/n::k::b pose": at(1, 1, 0, 2),
            "m/n::j joins": "revolute n::a n::k::b",
            "m/j joins": "prismatic a n::a",
        },
    ),
    "static is handed down, and not up": Case(
        "1.10",
        model("<static>1</static>" + A + model(A, "n"))
        + model(A + model("<static>1</static>" + A, "n"), "loose"),
        {"m/n::a static": True, "loose/a static": False, "loose/n::a static": True},
    ),
    "wind": Case(
        "1.10", "<wind><linear_velocity>5 2 -1</linear_velocity></wind>", {"wind": (5, 2, -1)}
    ),
    "ball joint": Case("1.10", model(A + joint("ball", body="")), {"m/j joins": "ball world a"}),
    "dashes in a comment": Case("1.10", f"<!-- gz sim --gui\n --->{model(A)}", FOUND),
    "a comment's start in CDATA": Case(
        "1.10",
        f'<plugin name="p" filename="p"><x><![CDATA[<!--]]></x></plugin>{model(A)}<!-- -->',
        FOUND,
    ),
    "bare ampersand": Case("1.10", model(A, "R&D &amp; co"), {"R&D & co/a mass": 1}),
    "undeclared prefix": Case("1.10", model(link('<gz:note my:kind="x"/>')), FOUND),
    "turned inertial": Case(
        "1.10", _inertial(YAWED), {"m/a inertia": np.diag([3, 2, 4]), "m/a centre": (1, 0, 0)}
    ),
    "products of inertia": Case(
        "1.10",
        _inertial("", "<ixy>0.1</ixy><ixz>0.2</ixz><iyz>0.3</iyz>"),
        {"m/a inertia": [[2, 0.1, 0.2], [0.1, 3, 0.3], [0.2, 0.3, 4]]},
    ),
    "spring": Case(
        "1.10",
        model(A + joint(body=SPRING)),
        {"m/j dynamics": (1, 2, 3, 0.4), "m/j limits": (-1, 1e16), "m/j axis": (0, 0, 1)},
    ),
    "placement of a model": Case(
        "1.8",
        model(f"<pose>0 0 2 0 0 0</pose>{A}{HANDLE}", attributes='placement_frame="handle"'),
        {"m pose": at(0, 1, 2, -1)},
    ),
    "placement of an include": Case(
        "1.8", include("part.sdf", PLACED), {"part pose": at(0, 1, 2, -1)}, PART
    ),
    "placement of a merge": Case(
        "1.9", model(include("part.sdf", PLACED, True)), {"m/a pose": at(0, 1, 2, -1)}, PART
    ),
    "merge into a world": Case(
        "1.10",
        include("room.sdf", "<pose>0 0 2 0 0 0</pose>", True),
        {"desk pose": at(1, 0, 2, 1), "lamp pose": at(1, 1, 2, 1)},
        {"room.sdf": sdf("1.10", model(ROOM, "room"))},
    ),
    "merged references to the model": Case(
        "1.9",
        model(link("", "base") + include("part.sdf", YAWED, True)),
        {"m/j joins": "revolute a b", "m/n pose": at(1, 1, 0, 1)},
        {
            "part.sdf": sdf(
                "1.9",
                model(
                    A
                    + B
                    + joint(parent="__model__", child="b")
                    + model(f'<pose relative_to="__model__">1 0 0 0 0 0</pose>{A}', "n"),
                    "part",
                ),
            )
        },
    ),
    "joint between frames": Case(
        "1.8",
        model(
            f'{A}{B}<frame name="f" attached_to="b">{YAWED}</frame>'
            + joint(parent="__model__", child="f")
        ),
        {"m/j joins": "revolute a b", "m/j axis": (0, 1, 0), "m/j position": (1, 0, 0)},
    ),
    "tilted plane": Case(
        "1.10",
        _shape("<plane><normal>0 3 4</normal></plane>"),
        {"m/a/collision/c pose": [(0, 0, 0), (0, 0.6, 0.8)]},
    ),
    "several shapes": Case(
        "1.10", _shape("<gz:note/><sphere/><box/>"), {"m/a/collision/c box": (1, 1, 1)}
    ),
    "no shape": Case("1.10", _shape(""), FOUND),
    "loose spelling": Case(
        "1.10",
        model(link("", " a ") + joint("Revolute", body=SPRING.replace(">inf<", ">Infinity<"))),
        {"m/j joins": "revolute world a", "m/j limits": (-1, 1e16)},
    ),
    "friction": Case(
        "1.10",
        _shape("<capsule/>", "<surface><friction><ode><mu>0.3</mu></ode></friction></surface>"),
        {"m/a/collision/c mu": 0.3, "m/a/collision/c capsule": (0.5, 1)},
    ),
}
