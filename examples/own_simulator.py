"""Step beetle's controller from a simulator of your own: `python examples/own_simulator.py`."""

import sys

import numpy as np
from scipy.spatial.transform import Rotation

import beetle

TICK, STEP = 0.01, 0.005


class RigidBody:
    """A robot with lagging rotors and servos, perfect sensors, and a floor."""

    def __init__(self, robot):
        self.robot, self.allocation, self.time = robot, robot.allocation_matrix(), 0.0
        self.position, self.attitude = np.array([0, 0, robot.landed_height]), Rotation.identity()
        self.velocity, self.rate = np.zeros(3), np.zeros(3)
        self.thrust, self.servo = np.zeros(robot.rotors), np.zeros(robot.rotors)
        self.imu = np.array([[0, 0, robot.gravity], [0, 0, 0]])

    def tick(self, command):
        robot = self.robot
        imu = [self.step(command) for _ in range(round(TICK / STEP))]
        place = self.position + self.attitude.apply(robot.imu_position)
        pose = beetle.MocapSample(self.time, place, self.attitude.as_quat(scalar_first=True))
        rpm = 1000 * np.sqrt((self.thrust - robot.thrust_offset) / robot.thrust_per_krpm2)
        return beetle.Sensors(self.time, imu, [pose], self.servo, rpm, volts=24.8)

    def step(self, command):
        robot, rate, up = self.robot, self.rate, np.array([0, 0, self.robot.gravity])
        self.thrust += (command.thrust - self.thrust) * -np.expm1(-STEP / robot.rotor_lag)
        self.servo += (command.servo - self.servo) * -np.expm1(-STEP / robot.servo_lag)
        parts = self.thrust * [np.sin(self.servo), np.cos(self.servo)]
        force, torque = np.split(self.allocation @ parts.T.ravel(), 2)
        acceleration = self.attitude.apply(force) / robot.mass - up
        spin_up = np.linalg.solve(robot.inertia, torque - np.cross(rate, robot.inertia @ rate))
        if self.position[2] <= robot.landed_height and acceleration[2] < 0:  # the floor holds it
            acceleration, spin_up = -self.velocity / STEP, -rate / STEP
        self.position = self.position + (self.velocity + acceleration * STEP / 2) * STEP
        self.attitude *= Rotation.from_rotvec((rate + spin_up * STEP / 2) * STEP)
        self.velocity, self.rate = self.velocity + acceleration * STEP, rate + spin_up * STEP
        self.time += STEP

        arm = robot.imu_position
        felt = self.attitude.apply(acceleration + up, inverse=True)
        felt += np.cross(spin_up, arm) + np.cross(rate, np.cross(rate, arm))
        lags = np.array([[robot.accelerometer_lag], [robot.gyro_lag]])
        self.imu = self.imu + ([felt, self.rate] - self.imu) * -np.expm1(-STEP / lags)
        return beetle.ImuSample(self.time, *self.imu)


def fly(robot):
    """Takes off, moves the tool half a metre as it rolls 60°, and lands."""
    controller = beetle.Controller(robot, beetle.load_tuning("default"))
    body = RigidBody(robot)
    goal = beetle.Pose((0.5, 0, 1.2), beetle.rotation.from_rpy(np.radians(60), 0, 0))
    path = beetle.Trajectory.move(beetle.Pose((0, 0, 1)), goal, seconds=3)
    command = beetle.Command(thrust=(0,) * robot.rotors, servo=(0,) * robot.rotors)
    time, errors = 0.0, [0.0]  # the path's clock starts when the robot has reached its start
    while controller.status.phase is not beetle.Phase.DONE and body.time < 60:
        command = controller.step(body.tick(command), beetle.Reference(path, time, land=time > 4))
        if controller.status.phase is beetle.Phase.TRACK:
            tool = body.position + body.attitude.apply(robot.tool_position)
            errors.append(np.linalg.norm(tool - path.pose(time).position))
            time += TICK
    return controller.status, max(errors)


if __name__ == "__main__":
    status, error = fly(beetle.load_robot(*sys.argv[1:]))
    print(f"{status.phase}, failsafe {status.failsafe}, {100 * error:.1f} cm from the path at most")
