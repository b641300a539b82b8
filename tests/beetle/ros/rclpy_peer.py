"""A real ROS 2 node that the tests command: a JSON line in, and one out. It has its own Python."""

import json
import sys
from importlib import import_module

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

rclpy.init()
node = rclpy.create_node("peer", enable_rosout=False, start_parameter_services=False)
subscriptions, publishers = {}, {}


def kind_of(name):
    package, short = name.split("/")
    return getattr(import_module(f"{package}.msg"), short)


def quality(reliable=True, latched=False):
    return QoSProfile(
        depth=1,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, bytes):
        return value[0]
    return value if isinstance(value, str | int | float) else [plain(one) for one in value]


def filled(message, values):
    for name, value in values.items():
        old, kind = getattr(message, name), message.get_fields_and_field_types()[name]
        if isinstance(value, dict):
            filled(old, value)
        elif "/" in kind:
            item = kind_of(kind.removeprefix("sequence<").removesuffix(">"))
            setattr(message, name, [filled(item(), one) for one in value])
        else:
            setattr(message, name, float(value) if isinstance(old, float) else value)
    return message


def subscribe(topic, kind, **qos):
    subscriptions[topic] = node.create_subscription(kind_of(kind), topic, print, quality(**qos))


def take(topic):
    """Without spinning, which would decode every message of every topic."""
    subscription = subscriptions[topic]
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, False)
    return taken and plain(taken[0])


def advertise(topic, kind, **qos):
    publishers[topic] = node.create_publisher(kind_of(kind), topic, quality(**qos))


def listeners(topic):
    return publishers[topic].get_subscription_count()


def publish(topic, values, times=1):
    message = filled(publishers[topic].msg_type(), values)
    for _ in range(times):
        publishers[topic].publish(message)


def graph(name, namespace):
    if (name, namespace) not in node.get_node_names_and_namespaces():
        return None
    return {
        "publishes": dict(node.get_publisher_names_and_types_by_node(name, namespace)),
        "takes": dict(node.get_subscriber_names_and_types_by_node(name, namespace)),
    }


def hashes(topic):
    """The type hash that each end of a topic announces."""
    ends = node.get_publishers_info_by_topic(topic) + node.get_subscriptions_info_by_topic(topic)
    return [str(end.topic_type_hash) for end in ends]


for line in sys.stdin:
    name, arguments, options = json.loads(line)
    print(json.dumps(globals()[name](*arguments, **options)), flush=True)
node.destroy_node()
rclpy.shutdown()
