"""All that a host needs of one tick, as one message: a message costs more than its content."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from plugins_py.common import topics


class State(NamedTuple):
    """Each field is a sequence of numbers, which is empty while there is no value yet."""

    time_us: Sequence[float]
    earlier_acc: Sequence[float]  # the IMU's sample of 5 ms before
    earlier_gyro: Sequence[float]
    acc: Sequence[float]
    gyro: Sequence[float]
    position: Sequence[float]
    orientation: Sequence[float]
    servo: Sequence[float]
    rotor: Sequence[float]  # shares of max_thrust
    contact_force: Sequence[float]
    contact_torque: Sequence[float]
    object: Sequence[float]
    # What the host asked for as it joined; see WorldReader.
    bodies: Sequence[float] = ()
    joints: Sequence[float] = ()
    contact_points: Sequence[float] = ()

    @property
    def stamp(self) -> int:
        return int(self.time_us[0])

    def encode(self) -> Any:
        """The fields in order, each as its length and then its numbers."""
        data: list[float] = []
        for values in self:
            data.append(len(values))
            data += values
        return topics.STATE.type(data=data)

    @classmethod
    def decode(cls, message: Any) -> "State":
        data = iter(message.data[:])
        return cls(*[tuple(islice(data, int(length))) for length in data])


def imu_message(time_us: int, acc: Sequence[float], gyro: Sequence[float]) -> Any:
    imu = topics.IMU.stamped(time_us)
    topics.set_vector(imu.linear_acceleration, acc)
    topics.set_vector(imu.angular_velocity, gyro)
    return imu


def _pose(state: State) -> Any:
    pose = topics.POSE.stamped(state.stamp)
    topics.set_vector(pose.position, state.position)
    turn = pose.orientation
    turn.w, turn.x, turn.y, turn.z = state.orientation
    return pose


def _actuators(state: State) -> Any:
    actuators = topics.ACTUATORS.stamped(state.stamp)
    actuators.position.extend(state.servo)
    actuators.normalized.extend(state.rotor)
    return actuators


def _object(state: State) -> Any:
    if not state.object:
        return None
    tracked = topics.OBJECT.stamped(state.stamp)
    (tracked.data,) = state.object
    return tracked


def _contact(state: State) -> Any:
    if not state.contact_force:
        return None
    contact = topics.CONTACT.stamped(state.stamp)
    if any(state.contact_force) or any(state.contact_torque):
        topics.set_vector(contact.force, state.contact_force)
        topics.set_vector(contact.torque, state.contact_torque)
    return contact


# How to make each topic's message of a tick, or None if it has none, in the order of publishing.
MESSAGES = {
    topics.POSE: _pose,
    topics.ACTUATORS: _actuators,
    topics.OBJECT: _object,
    topics.CONTACT: _contact,
    topics.STATE: State.encode,
}
