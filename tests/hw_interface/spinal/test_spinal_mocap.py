"""NatNet, against frames laid out by hand and against the natnet package's own decoder."""

import socket
import struct
from dataclasses import replace
from math import nan
from unittest import mock

import natnet
import pytest
from hypothesis import given
from hypothesis import strategies as st
from natnet.packet_buffer import PacketBuffer

from beetle.inputs.site_file import EMULATOR_SITE
from controller.types.rotation import from_rpy
from controller.types.signals import MocapSample
from hw_interface.clock import Clock
from hw_interface.mocap.config import MarkerOffset, Mocap
from hw_interface.mocap.frames import Stamps, read_frame
from hw_interface.mocap.natnet import NatNetClient
from hw_interface.spinal.emulator.motive import Motive, pack_frame

HALF = 0.5**0.5


def body(number=1, position=(1, 2, 3), xyzw=(0, 0, 0, 1), flags=1):
    return struct.pack("<i8fh", number, *position, *xyzw, 0.001, flags)


def frame(number, *bodies, sized=True):
    def section(count, data):
        return struct.pack("<i", count) + struct.pack("<i", len(data)) * sized + data

    name = "ビートル".encode("shift_jis") + b"\0"
    payload = struct.pack("<i", number) + section(1, name + struct.pack("<i", 2) + bytes(24))
    payload += section(3, bytes(36)) + section(len(bodies), b"".join(bodies)) + b"whatever follows"
    return struct.pack("<HH", 7, len(payload)) + payload


@pytest.fixture
def connect():
    opened = []

    def connect(version=(4, 1), **config):
        server = Motive(Mocap(), 0, version)
        client = NatNetClient(Mocap(command_port=server.port, **config), Clock())
        opened.extend([server.socket, client])
        client.poll(), server.serve(0.0), client.poll()
        return lambda *frames: [server.send(each) for each in frames] and client.poll()

    yield connect
    for each in opened:
        each.close()


@pytest.mark.parametrize("version", [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2)])
def test_y_up_becomes_z_up_in_every_version(connect, version):
    quarter_turn_about_up = body(xyzw=(0, HALF, 0, HALF))
    (pose,) = connect(version)(frame(1, body(5), quarter_turn_about_up, sized=version >= (4, 1)))
    assert pose.position == (1, -3, 2)
    assert pose.orientation == pytest.approx((HALF, 0, 0, HALF))


def test_the_marker_offset_is_taken_out(connect):
    # The IMU is at (1, 2, 3), facing +y. The markers are 0.1 m ahead, and turned a further 90°.
    offset = MarkerOffset((0.1, 0, 0), (0, 0, 90))
    (pose,) = connect(up="z", marker_offset=offset)(frame(1, body(1, (1, 2.1, 3), (0, 0, 1, 0))))
    assert pose.position == pytest.approx((1, 2, 3))
    assert pose.orientation == pytest.approx((HALF, 0, 0, HALF))


def test_the_sign_of_the_quaternion_makes_no_difference(connect):
    one, other = connect()(
        *(frame(n, body(xyzw=(s * 0.6, 0, 0, s * 0.8))) for n, s in [(1, 1), (2, -1)])
    )
    assert one.orientation == other.orientation


@pytest.mark.parametrize(
    "bad",
    [body(flags=0), body(position=(nan, 0, 0)), body(xyzw=(0, 0, 0, 0)), body(xyzw=(nan, 0, 0, 1))],
)
def test_an_untracked_or_senseless_pose_is_dropped(connect, bad):
    assert len(connect()(frame(1, bad), frame(2, body()))) == 1


def test_repeated_frames_are_dropped_but_a_restart_is_followed(connect):
    poses = connect()(*(frame(n, body(position=(n, 0, 0))) for n in (500, 500, 499, 501, 0, 1)))
    assert [pose.position[0] for pose in poses] == [500, 501, 0, 1]


def test_every_cut_of_a_frame_is_survived(connect):
    receive, whole = connect(), frame(1, body())
    for size in range(len(whole) - len(b"whatever follows")):
        assert receive(whole[:size]) == []
    assert receive(whole)


@given(st.binary(max_size=120))
def test_noise_fails_only_in_the_expected_ways(data):
    try:
        assert len(read_frame(data, natnet.Version(4, 1)).bodies) <= 2
    except (ValueError, struct.error) as error:
        assert str(error)


@pytest.mark.parametrize("version", [(3, 1), (4, 0), (4, 1)])
def test_the_natnet_package_reads_the_emulators_frames(version):
    data = pack_frame(
        9, MocapSample(0, (1, 2, 3), (1, 0, 0, 0)), Mocap(), version, Stamps(1.5, 70, 90)
    )
    decoded = natnet.DataFrame.read_from_buffer(PacketBuffer(data[4:]), natnet.Version(*version))
    (rigid,) = decoded.rigid_bodies
    assert (decoded.prefix.frame_number, rigid.pos, rigid.tracking_valid) == (9, (1, 3, -2), True)
    end = decoded.suffix
    assert (end.timestamp, end.stamp_camera_mid_exposure, end.stamp_transmit) == (1.5, 70, 90)


def test_a_pose_crosses_the_emulator_and_the_stream_is_kept_alive(make_rig):
    mocap = Mocap(marker_offset=MarkerOffset((0.05, 0.1, -0.02), (10, 20, 30)), latency_s=0.0)
    rig = make_rig(site=replace(EMULATOR_SITE, mocap=mocap))
    rig.emulator.robot.orientation = from_rpy(0.3, -0.2, 1.0)
    ticks = rig.armed().run(6)
    assert all(tick.mocap for tick in ticks[1:])
    assert ticks[-1].mocap[0].position == pytest.approx(rig.emulator.robot.position, abs=1e-6)
    assert ticks[-1].mocap[0].orientation == pytest.approx(from_rpy(0.3, -0.2, 1.0), abs=1e-6)


def test_multicast_joins_the_group_and_hears_only_its_server():
    commands, data = mock.Mock(), mock.Mock()
    info = struct.pack("<HH256s8B", 1, 264, b"Motive", 3, 1, 0, 0, 4, 1, 0, 0)
    motive, stranger = ("192.0.2.1", 1511), ("192.0.2.9", 1511)
    commands.recvmsg.side_effect = [(info, [], 0, motive), BlockingIOError]
    frames = [(frame(1, body()), [], 0, stranger), (frame(2, body()), [], 0, motive)]
    data.recvmsg.side_effect = [*frames, BlockingIOError]
    config = Mocap(server="192.0.2.1", multicast_group="239.255.42.99", interface="192.0.2.2")
    with mock.patch("socket.socket", side_effect=[commands, data]):
        assert len(NatNetClient(config, Clock()).poll()) == 1
    data.bind.assert_called_once_with(("239.255.42.99", 1511))
    membership = bytes([239, 255, 42, 99, 192, 0, 2, 2])
    data.setsockopt.assert_any_call(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    # As the Python client of NatNet 4.2 has it: 271 bytes, with the version from the 265th on.
    request = b"\0\0\x0f\x01Ping" + bytes(261) + bytes([4, 2, 0, 0, 0, 0])
    commands.sendto.assert_called_once_with(request, ("192.0.2.1", 1510))
