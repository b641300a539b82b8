import json
from collections import defaultdict

import pytest
from mcap.reader import make_reader
from sensor_rigs import block, camera, lidar, load_cell, logical, tool_file
from sim_worlds import world_file

import beetle

SCENARIO = """\
path:
  - {t: 0, position: [0, 0, 0.8], rpy_deg: [0, 0, 0]}
  - {t: 2, position: [0.5, 0.2, 0.9], rpy_deg: [20, -30, 40]}
pushes:
  - {t: 0.5, seconds: 1, force: [0, 2, 0]}
world: valve
expect: {position_rmse_m: 0.000001}
"""


@pytest.fixture(scope="session")
def viewed(tmp_path_factory):
    """The folder of a short flight beside the valve, which is pushed and fails its criterion."""
    folder = tmp_path_factory.mktemp("viewed")
    (folder / "turn.yaml").write_text(SCENARIO)
    return beetle.run(folder / "turn.yaml", out=folder, report=False).folder


@pytest.fixture(scope="session")
def sensed(tmp_path_factory):
    """The folder of a short hover 3 m from a wall, with a sensor of each kind."""
    folder = tmp_path_factory.mktemp("sensed")
    optical = lidar(rate=10) + camera(rate=2) + camera("depth", "depth_camera", rate=2)
    tool_file(folder, logical(rate=10) + optical, load_cell())
    world_file(folder, block("wall", "0.2 20 20", "3.1 0 1 0 0 0"))
    path = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 1, position: [0, 0, 0.8]}]"
    (folder / "look.yaml").write_text(f"{path}\nworld: world.sdf\ntool: tool.sdf\n")
    return beetle.run(folder / "look.yaml", out=folder, report=False).folder


@pytest.fixture(scope="session")
def topics():
    """A log's messages as {topic: [(seconds, message), ...]}, by a reader that needs the index."""

    def read(path):
        found = defaultdict(list)
        with path.open("rb") as file:
            reader = make_reader(file, validate_crcs=True)
            assert reader.get_summary().chunk_indexes
            for _, channel, message in reader.iter_messages():
                found[channel.topic].append((message.log_time / 1e9, json.loads(message.data)))
        return dict(found)

    return read
