"""Prints the transforms that a late subscriber gets. rclpy cannot: tf2_msgs has no wheel."""

import json
import os
from dataclasses import asdict

from cyclonedds.core import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from beetle.ros.graph import Node
from beetle.ros.messages import message_type
from hw_interface.spinal.site import Ros

node, frames = Node("listener", int(os.environ["ROS_DOMAIN_ID"]), Ros()), {}
for name, durability in (("tf", "Volatile"), ("tf_static", "TransientLocal")):
    topic = Topic(node.participant, f"rt/{name}", message_type("tf2_msgs/msg/TFMessage"))
    qos = Qos(Policy.Reliability.Reliable(0), getattr(Policy.Durability, durability))
    message = DataReader(node.participant, topic, qos).take_one(timeout=120 * 10**9)
    frames |= {one.child_frame_id: asdict(one) for one in message.transforms}
print(json.dumps(frames))
