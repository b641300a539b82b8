"""The wrench of the effects that the rotor law leaves out, once a tick for either engine.

Its equations are in `hw_interface/sim/equations/rotor_air.py`.
"""

from math import sqrt, tau

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, add
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.effects.residual import ResidualWrench
from hw_interface.sim.engine import EngineState
from hw_interface.sim.kernel import load_kernel
from hw_interface.sim.noise import CorrelatedNoise
from hw_interface.sim.thrust_loss import TILT_KNOTS, WAKE_SPREAD, tilt_loss


class RotorAir:
    """An engine applies the thrust of each rotor's law, along its joint's angle.

    This adds the difference to the real thrust, so no rotor speed or servo angle shows it.
    """

    @staticmethod
    def acts_on(plant: Plant) -> bool:
        thrust = plant.tilt_loss_scale, plant.rotor_wash, plant.ground_effect
        noise = plant.thrust_noise, plant.common_thrust_noise
        others = plant.rotor_drag, plant.rotor_axial_drag, plant.rotor_inertia_scale
        fitted = plant.rotor_torque_scale != 1, plant.residual
        return any((*thrust, *noise, *others, *fitted, plant.thrust_per_volt, *plant.servo_play))

    def __init__(self, scene: Scene, plant: Plant, rng: np.random.Generator) -> None:
        robot, self._full_volts = scene.robot, plant.battery_volts
        self._law = scene.actuators.rotor_law()
        thrust_rng, room_rng = rng.spawn(2)
        spreads = [plant.thrust_noise] * robot.rotors + [plant.common_thrust_noise]
        self._thrust_noise = CorrelatedNoise(thrust_rng, spreads, plant.thrust_noise_seconds)
        self._room = CorrelatedNoise(room_rng, [plant.room_air_speed] * 3, plant.room_air_seconds)
        speed_per_root = tau / 60 * 1000 / sqrt(robot.thrust_per_krpm2)  # rad/s for each √N
        self._kernel = kernel = load_kernel(robot)
        kernel.set(
            imu_to_cog=add(scene.cog, scene.imu, -1.0),
            cog_offset=plant.cog_offset,
            landed_height=robot.landed_height,
            propeller_radius=robot.propeller_radius,
            torque_per_thrust=robot.torque_per_thrust,
            rotor_torque_scale=plant.rotor_torque_scale,
            idle_thrust=max(0.0, -robot.thrust_offset),
            momentum_per_root=scene.actuators.spinning_inertia * speed_per_root,
            play=plant.per_rotor("servo_play", robot.rotors),
            tilt_losses=[
                plant.tilt_loss_scale * tilt_loss(TILT_KNOTS, s) for s in robot.rotor_spins
            ],
            rotor_wash=plant.rotor_wash,
            wake_spread=WAKE_SPREAD,
            ground_effect=plant.ground_effect,
            rotor_drag=plant.rotor_drag,
            rotor_axial_drag=plant.rotor_axial_drag,
            thrust_per_volt=plant.thrust_per_volt,
        )
        self._set_motion = kernel.writer("position", "rate", "wind", "room_air", "orientation")
        self._set_rotors = kernel.writer(
            "servo", "thrust", "final_thrust", "thrust_noise", "volts_lost"
        )
        self._run = kernel.function("rotor_air")
        self._own, self._of_wind = kernel["own_wrench"], kernel["wind_wrench"]
        self._residual = ResidualWrench(scene, plant.residual) if plant.residual else None

    def reseed(self, rng: np.random.Generator) -> None:
        thrust_rng, room_rng = rng.spawn(2)
        self._thrust_noise.reseed(thrust_rng)
        self._room.reseed(room_rng)

    def wrench(
        self, state: EngineState, sent: Command, volts: float, wind: Vec3
    ) -> tuple[Wrench, Wrench | None]:
        """For the tick that starts at `state`: the rotors' own wrench, and any wind's on them."""
        law = self._law
        law.lagged = list(state.rotor)
        thrusts = law.step(sent.thrust, TICK)
        (_, rate), noise = state.imu[-1], self._thrust_noise.draw()
        self._set_motion(*state.position, *rate, *wind, *self._room.draw(), *state.orientation)
        self._set_rotors(*state.servo, *thrusts, *law.lagged, *noise, self._full_volts - volts)
        self._run()
        own = _wrench(self._own)
        if self._residual:
            own = own.plus(self._residual.wrench(state))
        return own, None if wind == ZERO else _wrench(self._of_wind)


def _wrench(values: Array) -> Wrench:
    fx, fy, fz, tx, ty, tz = values.tolist()
    return Wrench((fx, fy, fz), (tx, ty, tz))
