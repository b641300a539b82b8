"""The wrench that the rotors make beyond their law, worked out once a tick for either engine."""

from math import cos, hypot, sin, sqrt, tau

import numpy as np

from controller.types.rotation import ZERO, Vec3, add, conjugate, cross, dot, rotate, scaled
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.effects.thrust_loss import flow, ground_gain, tilt_loss, wakes
from hw_interface.sim.engine import EngineState
from hw_interface.sim.noise import CorrelatedNoise

_UP: Vec3 = (0.0, 0.0, 1.0)


class RotorAir:
    """Vectors are in the body frame, and places from the plant's centre of gravity, unless said.

    An engine makes each rotor's lawful thrust along its joint's angle. This adds the difference
    to what it really makes, so neither the rotor's speed nor its servo's encoder shows it.
    """

    @staticmethod
    def acts_on(plant: Plant) -> bool:
        thrust = plant.tilt_loss_scale, plant.rotor_wash, plant.ground_effect
        noise = plant.thrust_noise, plant.common_thrust_noise
        others = plant.rotor_drag, plant.rotor_axial_drag, plant.rotor_inertia_scale
        return any((*thrust, *noise, *others, plant.thrust_per_volt, *plant.servo_play))

    def __init__(self, scene: Scene, plant: Plant, rng: np.random.Generator) -> None:
        robot = self._robot = scene.robot
        self._plant = plant
        count = len(robot.rotor_spins)
        self._law = scene.actuators.rotor_law()
        self._places = [add(place, plant.cog_offset, -1.0) for place in robot.rotor_positions]
        # Where a positive tilt turns the thrust, as in the allocation matrix.
        self._sides = [(y / hypot(x, y), -x / hypot(x, y)) for x, y, _ in robot.rotor_positions]
        self._imu_to_cog = add(scene.cog, scene.imu, -1.0)
        self._hover = robot.mass * robot.gravity / count
        self._drag = plant.rotor_drag * robot.mass / count
        self._axial_drag = plant.rotor_axial_drag * robot.mass / count
        self._idle = max(0.0, -robot.thrust_offset)
        # N·m·s for each √N, as a rotor's speed goes with √(f + idle).
        per_root = tau / 60 * 1000 / sqrt(robot.thrust_per_krpm2)
        self._spin = scene.actuators.spinning_inertia * per_root
        self._half_play = [play / 2 for play in plant.per_rotor("servo_play", count)]
        thrust_rng, room_rng = rng.spawn(2)
        spreads = [plant.thrust_noise] * count + [plant.common_thrust_noise]
        self._unsteady = CorrelatedNoise(thrust_rng, spreads, plant.thrust_noise_seconds)
        self._room = CorrelatedNoise(room_rng, [plant.room_air_speed] * 3, plant.room_air_seconds)
        self._tilts = [0.0] * count  # of the rotors, which trail their joints by the play
        self._cog: Vec3 | None = None  # in the world, a tick ago
        self._ground = 0.0
        self._momentum: Vec3 | None = None  # of the spinning parts, in the world frame

    def reseed(self, rng: np.random.Generator) -> None:
        thrust_rng, room_rng = rng.spawn(2)
        self._unsteady.reseed(thrust_rng)
        self._room.reseed(room_rng)

    def wrench(
        self, state: EngineState, sent: Command, volts: float, wind: Vec3
    ) -> tuple[Wrench, Wrench | None]:
        """For the tick that starts at `state`: the rotors' own wrench, and any wind's on them."""
        q = state.orientation
        to_body = conjugate(q)
        cog = add(state.position, rotate(q, self._imu_to_cog))
        if self._cog is None:
            self._cog, self._ground = cog, cog[2] - self._robot.landed_height
        x, y, z = self._room.draw()
        air = rotate(to_body, add((x, y, z), add(cog, self._cog, -1.0), -1 / TICK))
        self._cog = cog

        self._law.lagged = list(state.rotor)
        thrusts = self._law.step(sent.thrust, TICK)
        axes = self._axes(state.servo)
        flows = [flow(thrust, self._hover) for thrust in thrusts]
        shares = self._shares(axes, flows, volts, cog[2] - self._ground, rotate(to_body, _UP))

        force, torque = self._thrust_beyond_law(state.servo, axes, thrusts, shares)
        drag, drag_torque = self._drag_in(air, state.imu[-1][1], axes, flows)
        reaction = self._reaction(rotate(q, self._spinning(axes)))
        force, torque = rotate(q, add(force, drag)), rotate(q, add(torque, drag_torque))
        own = Wrench(force, add(torque, reaction))
        if wind == ZERO:
            return own, None
        drag, drag_torque = self._drag_in(rotate(to_body, wind), ZERO, axes, flows)
        return own, Wrench(rotate(q, drag), rotate(q, drag_torque))

    def _axes(self, angles: tuple[float, ...]) -> list[Vec3]:
        """A rotor stays where it is until its joint has crossed the play."""
        tilts, axes = self._tilts, []
        for index, (side_x, side_y) in enumerate(self._sides):
            angle, half, tilt = angles[index], self._half_play[index], tilts[index]
            low, high = angle - half, angle + half
            tilt = tilts[index] = low if tilt < low else high if tilt > high else tilt
            lean = sin(tilt)
            axes.append((side_x * lean, side_y * lean, cos(tilt)))
        return axes

    def _shares(
        self, axes: list[Vec3], flows: list[float], volts: float, height: float, up: Vec3
    ) -> list[float]:
        """Each rotor's real thrust over its lawful one."""
        plant, radius = self._plant, self._robot.propeller_radius
        *unsteady, common = self._unsteady.draw()
        supply = (1 + common) * (1 - plant.thrust_per_volt * (plant.battery_volts - volts))
        depths = wakes(self._places, axes, flows, radius)
        shares = []
        for index, spin in enumerate(self._robot.rotor_spins):
            above, upright = height + dot(up, self._places[index]), dot(up, axes[index])
            share = (
                supply
                * (1 - plant.tilt_loss_scale * tilt_loss(self._tilts[index], spin))
                * (1 - plant.rotor_wash * depths[index])
                * ground_gain(above, upright, radius, plant.ground_effect)
                * (1 + unsteady[index])
            )
            shares.append(share if share > 0.0 else 0.0)
        return shares

    def _thrust_beyond_law(
        self, angles: tuple[float, ...], axes: list[Vec3], thrusts: list[float], shares: list[float]
    ) -> tuple[Vec3, Vec3]:
        """F = f·(share·axis - the joint's axis), with the torque place × F - k·spin·F."""
        robot, fx, fy, fz, tx, ty, tz = self._robot, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for index, (nx, ny, nz) in enumerate(axes):
            thrust, (side_x, side_y) = thrusts[index], self._sides[index]
            real, lean = thrust * shares[index], thrust * sin(angles[index])
            x, y = real * nx - lean * side_x, real * ny - lean * side_y
            z = real * nz - thrust * cos(angles[index])
            px, py, pz = self._places[index]
            k = robot.torque_per_thrust * robot.rotor_spins[index]
            fx, fy, fz = fx + x, fy + y, fz + z
            tx += py * z - pz * y - k * x
            ty += pz * x - px * z - k * y
            tz += px * y - py * x - k * z
        return (fx, fy, fz), (tx, ty, tz)

    def _drag_in(
        self, air: Vec3, rate: Vec3, axes: list[Vec3], flows: list[float]
    ) -> tuple[Vec3, Vec3]:
        """F = flow·(drag·v + (axial - drag)·(v·axis)·axis), with v = air - rate × place."""
        force = torque = ZERO
        for place, axis, through in zip(self._places, axes, flows, strict=True):
            passing = add(air, cross(place, rate))
            along = through * (self._axial_drag - self._drag) * dot(passing, axis)
            pull = add(scaled(passing, through * self._drag), axis, along)
            force, torque = add(force, pull), add(torque, cross(place, pull))
        return force, torque

    def _spinning(self, axes: list[Vec3]) -> Vec3:
        """H = Σ J·Ω·spin·axis, with the speeds Ω that the rotors will have at the tick's end."""
        momentum = ZERO
        for axis, spin, thrust in zip(axes, self._robot.rotor_spins, self._law.lagged, strict=True):
            momentum = add(momentum, axis, spin * self._spin * sqrt(abs(thrust + self._idle)))
        return momentum

    def _reaction(self, momentum: Vec3) -> Vec3:
        """-dH/dt in the world frame: both the torque of spinning up and the gyroscopic one."""
        before, self._momentum = self._momentum or momentum, momentum
        return scaled(add(before, momentum, -1.0), 1 / TICK)
