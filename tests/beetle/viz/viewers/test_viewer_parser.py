"""The log under the viewers' own code.

Lichtblick publishes no parser to npm. Its `parseJsonSchema` and the JSON half of `parseChannel`
are Foxglove Studio's, from which it was forked, and this is Studio's last release there.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import jsonschema
import pytest

from beetle import log
from beetle.viz.scene import Part, Scenery, Shape
from beetle.viz.viewers.channels import TOPICS
from beetle.viz.viewers.layout import layout
from beetle.viz.viewers.reindex import reindex
from controller.types.signals import Pose

PACKAGES = (
    "@foxglove/studio-base@1.48.0",
    "@foxglove/schemas@2.1.0",
    "@lichtblick/wasm-zstd@1.0.0",
    "@mcap/core@2.2.2",
    "@protobufjs/base64@1.1.2",
)
QUIET = "--no-audit --no-fund --no-update-notifier --no-package-lock --ignore-scripts"
RELEASED = Path(__file__).parents[3] / "promises/stored/flight.mcap"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("npm"), reason="needs npm, for the viewers' own parser"),
]


@pytest.fixture(scope="module")
def viewer():
    with tempfile.TemporaryDirectory() as folder:  # 200 MB, which pytest would keep
        install = ["npm", "install", "--prefix", folder, "--prefer-offline", *QUIET.split()]
        subprocess.run([*install, *PACKAGES], check=True, timeout=600)

        def open_log(path):
            words = ["node", Path(__file__).with_name("open_log.cjs"), path]
            env = os.environ | {"NODE_PATH": f"{folder}/node_modules"}
            return json.loads(subprocess.check_output(words, env=env, timeout=300))

        yield open_log


@pytest.fixture(scope="module")
def seen(viewer, viewed):
    return viewer(viewed / "flight.mcap")


def problems(seen):
    return {topic: found["problem"] for topic, found in seen.items() if "problem" in found}


def test_every_channel_parses_and_every_message_is_read(seen, viewed, topics):
    assert not problems(seen)
    assert seen.keys() == {"/tick", "/trajectory", "/plan", "/changes", *TOPICS}
    counts = {topic: len(messages) for topic, messages in topics(viewed / "flight.mcap").items()}
    assert {topic: found["messages"] for topic, found in seen.items()} == counts


def test_the_standard_channels_have_foxgloves_own_fields(seen, viewed, topics):
    standard = {topic: found for topic, found in seen.items() if "official" in found}
    assert len(standard) == len(TOPICS) - 1
    for topic, messages in topics(viewed / "flight.mcap").items():
        if found := standard.get(topic):
            assert found["fields"] == found["officialFields"]
            validator = jsonschema.Draft7Validator(found["official"])
            for _, message in messages[:: 1 + len(messages) // 8]:
                validator.validate(message)


def test_the_sensors_channels_have_foxgloves_own_fields(viewer, sensed, topics):
    seen, messages = viewer(sensed / "flight.mcap"), topics(sensed / "flight.mcap")
    own = {topic: found for topic, found in seen.items() if re.match("/sensors|/tf_static", topic)}
    assert len(own) == 8 and not problems(seen)
    for topic, found in own.items():
        assert found["messages"] == len(messages[topic])
        if topic != "/sensors/wrist":
            assert found["fields"] == found["officialFields"]
            jsonschema.validate(messages[topic][-1][1], found["official"])


def test_every_kind_of_shape_is_valid(seen, tmp_path, header, make_tick, topics):
    at, grey = Pose((0.0, 0.0, 0.0)), (0.5, 0.5, 0.5, 1.0)
    shapes = (
        Shape("capsule", (0.1, 1.0), at, grey),
        Shape("ellipsoid", (1.0, 2.0, 3.0), at, grey),
        Shape("mesh", (), at, grey, (0, 0, 0, 1, 0, 0, 0, 1, 0), (0, 1, 2)),
    )
    rotors = (Part(f"rotor_{n}", "servo", ()) for n in range(1, 5))
    out = log.LogWriter(tmp_path / "log", header, Scenery((Part("body", "body", shapes), *rotors)))
    out.write(make_tick(0))
    out.close()
    reindex(log.read(tmp_path / "log"))
    ((_, robot),) = topics(tmp_path / "log")["/robot"]
    jsonschema.validate(robot, seen["/robot"]["official"])
    body = robot["entities"][0]
    assert [tuple(one["size"].values()) for one in body["cylinders"] + body["spheres"]] == [
        (0.2, 0.2, 1),
        *[(0.2, 0.2, 0.2)] * 2,
        (2, 4, 6),
    ]
    assert body["triangles"][0]["points"][2] == {"x": 0, "y": 1, "z": 0}


def test_a_released_log_is_refused_until_it_is_reindexed(viewer, tmp_path):
    assert problems(viewer(RELEASED)).keys() == {"/tick", "/trajectory"}
    reindex(log.read(RELEASED), tmp_path / "new.mcap")
    after = viewer(tmp_path / "new.mcap")
    assert not problems(after) and {"/tick", "/tf", "/robot"} <= after.keys()


def test_the_layout_names_only_what_the_log_has(seen):
    values = json.loads(layout(4))
    panels = values["configById"]
    assert sorted(re.findall(r"\w+!\w+", json.dumps(values["layout"]))) == sorted(panels)
    paths = [path["value"] for panel in panels.values() for path in panel.get("paths", ())]
    assert len(paths) > 15
    for path in paths:
        topic, _, field = re.sub(r"\[\d+]", "[]", path).partition(".")
        assert field in seen[topic]["fields"]
    drawn = {topic for topic in seen if re.search("Scene|Pose", seen[topic]["schema"])}
    assert panels["3D!flight"]["topics"].keys() == drawn
    assert seen[panels["RosOut!events"]["topicToRender"]]["schema"] == "foxglove.Log"
