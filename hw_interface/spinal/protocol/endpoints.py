"""The endpoints that this host uses, with the md5 sums of the lab's firmware.

`Send` is everything that the host can send. It leaves out pwm_test, set_attitude_control,
gimbal_dof and all that writes flash, so no code path can reach them.
"""

from enum import Enum

# Reserved ids. On the first four the board announces an endpoint of that kind.
PUBLISHER, SUBSCRIBER, SERVICE_REPLY, SERVICE_REQUEST = range(4)
REQUEST_TOPICS = 0
LOG = 7
TIME = 10
STOP = 11
SUBSCRIBER_IDS = range(100, 150)


class Endpoint(Enum):
    def __init__(self, kind: int, topic: str, type: str, md5: str) -> None:
        self.kind, self.topic, self.type, self.md5 = kind, topic, type, md5


# fmt: off
class Send(Endpoint):
    UAV_INFO = SUBSCRIBER, "uav_info", "spinal/UavInfo", "9df05674c34b7ea4b3399195c6c615ca"
    CONFIG = (SUBSCRIBER, "flight_config_cmd", "spinal/FlightConfigCmd",
              "34283d92c354f6d8be30da642018650f")
    THRUSTS = (SUBSCRIBER, "four_axes/command", "spinal/FourAxisCommand",
               "19626960fb04371d7708ab59ff76a6a2")
    MOTOR_TABLE = SUBSCRIBER, "motor_info", "spinal/PwmInfo", "eec31372c8b2144723787801d78deb56"
    MODE = (SERVICE_REQUEST, "set_control_mode", "spinal/SetControlMode",
            "6420bf4dce8b645a88ef836e16bf9990")
    SERVO_TARGETS = (SUBSCRIBER, "servo/target_states", "spinal/ServoControlCmd",
                     "7b019fc22cfaf6e7fcb8bd9471a1cbba")
    SERVO_TORQUE = (SUBSCRIBER, "servo/torque_enable", "spinal/ServoTorqueCmd",
                    "3bf69950d8290f79f2ce423f967a9338")


class Receive(Endpoint):
    BATTERY = (PUBLISHER, "battery_voltage_status", "std_msgs/Float32",
               "73fcbf46b49191e672908e50842a83d4")
    IMU = PUBLISHER, "imu", "spinal/Imu", "68b769ca85e5d9c44dbce51dc60e4be7"
    ACK = PUBLISHER, "flight_config_ack", "std_msgs/UInt8", "7c8164229e7d2c17eb95e9231617fdee"
    PWMS = PUBLISHER, "motor_pwms", "spinal/Pwms", "2c8c334b8b8efa66767058af395f7c74"
    ESCS = PUBLISHER, "esc_telem", "spinal/ESCTelemetryArray", "4241fed520a3d67a4b657a2656e3dfda"
    MODE = (SERVICE_REPLY, "set_control_mode", "spinal/SetControlMode",
            "fa3e942e5cfe76a6a46f20a0780b2cf3")
    SERVOS = PUBLISHER, "servo/states", "spinal/ServoStates", "8ab23ee17ec1578fba9ec2244276b0ef"
# fmt: on
