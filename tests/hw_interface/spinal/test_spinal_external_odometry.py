"""The serial link on odometry from a source outside it, as `beetle ros` gives one."""

from contextlib import closing
from dataclasses import replace

import pytest

from controller.types.signals import Command, OdometrySample
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.spinal.link import SpinalLink
from hw_interface.spinal.site import Ros


@pytest.fixture
def link(board):
    mocap = replace(board.site.mocap, system="none")
    site = replace(board.site, mocap=mocap, ros=Ros(odometry_topic="/Odometry"))
    with closing(SpinalLink(board.port, site, load_scene().robot, board.clock)) as link:
        yield link


def test_it_can_be_the_only_source_and_its_stamps_come_to_the_links_clock(link):
    link.external_odometry = lambda now: [OdometrySample(now - 0.05, (1, 2, 3), (1, 0, 0, 0))]
    link.open()
    sensors = link.exchange(Command())
    assert not sensors.mocap and sensors.odometry[-1].position == (1, 2, 3)
    assert sensors.time - sensors.odometry[-1].time == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("source", "why"), [(None, "only `beetle ros` reads"), (lambda _: [], "nothing usable")]
)
def test_with_no_sample_it_refuses_and_names_the_topic(link, source, why):
    link.external_odometry = source
    with pytest.raises(LinkError, match=f"{why} .* /Odometry"):
        link.open()
