"""The log's sensor messages, placed by the log's own frames, show the world where it is."""

from base64 import b64decode

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytestmark = pytest.mark.slow
AT = 6.0  # s: in the air


@pytest.fixture(scope="module")
def logged(sensed, topics):
    return topics(sensed / "flight.mcap")


def at(logged, topic):
    return min(logged[topic], key=lambda one: abs(one[0] - AT))[1]


def in_world(logged, frame, points):
    messages = [
        at(logged, "/tf"),
        at(logged, "/sensors/eye"),
        *(m for _, m in logged["/tf_static"]),
    ]
    frames = {one["child_frame_id"]: one for message in messages for one in message["transforms"]}
    while frame != "world":
        turn, shift = frames[frame]["rotation"], frames[frame]["translation"]
        points = Rotation.from_quat([turn[k] for k in "xyzw"]).apply(points) + list(shift.values())
        frame = frames[frame]["parent_frame_id"]
    return points


def test_the_scan_and_the_detection_lie_on_the_wall(logged):
    cloud = at(logged, "/sensors/scan")
    points = np.frombuffer(b64decode(cloud["data"]), "<f4").reshape(-1, 3).astype(float)
    assert in_world(logged, cloud["frame_id"], points)[:, 0] == pytest.approx([3] * 123, abs=0.03)
    assert in_world(logged, "sensors/eye/wall", [0, 0, 0]) == pytest.approx((3.1, 0, 1), abs=0.03)
    assert np.diff([time for time, _ in logged["/sensors/scan"][1:]]) == pytest.approx(0.1)


def test_the_depth_image_and_its_calibration_give_the_wall_and_the_floor(logged):
    image, lens = at(logged, "/sensors/depth/image"), at(logged, "/sensors/depth/calibration")
    assert (image["encoding"], image["step"]) == ("32FC1", 256)
    depth = np.frombuffer(b64decode(image["data"]), "<f4").reshape(48, 64)
    rays = [np.linalg.solve(np.reshape(lens["K"], (3, 3)), (5.5, v + 0.5, 1)) for v in (0, 47)]
    top, bottom = in_world(logged, image["frame_id"], rays * depth[[0, 47], 5:6])
    assert (top[0], bottom[2]) == pytest.approx((3, 0), abs=0.03) and top[1] > 1


def test_the_picture_and_the_wrench(logged):
    image = at(logged, "/sensors/picture/image")
    assert image["encoding"] == "rgb8" and b64decode(image["data"])[:3] == bytes([128, 0, 0])
    assert at(logged, "/sensors/wrist")["force"]["z"] == pytest.approx(-0.2 * 9.8, abs=0.3)
