"""The learnt policy, and the script that flies it. It needs only numpy and the weights' file."""

import numpy as np

from beetle import Pose
from beetle.envs import fly_policy

RATE = 10  # Hz
TOUCH = 2.0  # N: a smaller estimate may be a gust


class Features:
    """Of one flight's observations, in their order. All come from the controller's estimates."""

    def __init__(self):
        self.pressed = 0.0  # s: without this memory, pressing and letting go would look alike

    def __call__(self, observation):
        force = -observation["wrench"][2]
        self.pressed += (force > TOUCH or self.pressed > 0) / RATE
        return [observation["time"][0], observation["tool"][2], force, self.pressed]


class Policy:
    """A network of tanh layers, from the features to the tool's position."""

    def __init__(self, file, orientation):
        with np.load(file) as stored:
            self.net = dict(stored)
        self.features, self.orientation = Features(), orientation

    def __call__(self, observation):
        net = self.net
        # It has learnt nothing beyond the demonstrations' range.
        x = np.clip(self.features(observation), net["low"], net["high"])
        x = (x - net["mean"]) / net["spread"]
        x = np.tanh(np.tanh(x @ net["w0"] + net["b0"]) @ net["w1"] + net["b1"])
        position = net["centre"] + net["scale"] * (x @ net["w2"] + net["b2"])
        return [*position, *self.orientation, 0]


def script(flight):
    start = Pose.of(flight.params["start"])
    policy = Policy(flight.params["weights"], start.orientation)
    yield from fly_policy(flight, policy, start, flight.params["seconds"], RATE)
