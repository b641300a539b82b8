"""The wrench of the effects that the rotor law leaves out.

Vectors are in the body frame, and places from the plant's centre of gravity, unless said otherwise.
"""

from typing import NamedTuple

import casadi as ca

from controller.native.algebra import UP, clip, matrix, sideways
from controller.native.program import Program
from controller.types.signals import TICK

_MAX_GROUND_RELIEF = 0.25  # the formula has a pole near the ground


class _Rotor(NamedTuple):
    number: int
    place: ca.SX
    spin: ca.SX
    tilt: ca.SX  # its own, which differs from its joint's by the play
    axis: ca.SX
    joint_axis: ca.SX
    thrust: ca.SX  # by its law, the mean over the tick
    flow: ca.SX  # the speed of the air through it, over that in a hover


def define(p: Program, knots: int) -> None:
    """`rotor_air` gives `own_wrench` and `wind_wrench`, in the world frame."""
    # Each tick's inputs, in the order in which they are written.
    position, rate, wind, room_air = p.vectors("position", "rate", "wind", "room_air")
    to_world = matrix(p.variable("orientation", 4))
    p.per_rotor("servo", "thrust", "final_thrust")
    p.variable("thrust_noise", p.rotors + 1)  # the last is common to all rotors
    p.variable("volts_lost")

    imu_to_cog, last_cog, last_momentum = p.vectors("imu_to_cog", "last_cog", "last_momentum")
    started, ground, landed_height = p.scalars("air_started", "ground", "landed_height")
    cog = position + to_world @ imu_to_cog
    ground = ca.if_else(started, ground, cog[2] - landed_height)
    velocity = started * (cog - last_cog) / TICK

    rotors = [_rotor(p, number) for number in range(p.rotors)]
    shares = _shares(p, rotors, knots, cog[2] - ground, to_world.T @ UP)
    own = _thrust_beyond_law(p, rotors, shares)
    own += _drag(p, rotors, to_world.T @ (room_air - velocity), rate)
    # -dH/dt in the world frame is both the torque of spinning up and the gyroscopic one.
    momentum = to_world @ _angular_momentum(p, rotors)
    reaction = ca.horzcat(ca.DM.zeros(3), started * (last_momentum - momentum) / TICK)
    p.function(
        "rotor_air",
        own_wrench=ca.vec(to_world @ own + reaction),
        wind_wrench=ca.vec(to_world @ _drag(p, rotors, to_world.T @ wind, ca.DM.zeros(3))),
        tilts=ca.vertcat(*(rotor.tilt for rotor in rotors)),
        last_cog=cog,
        last_momentum=momentum,
        ground=ground,
        air_started=ca.SX(1),
    )


def _rotor(p: Program, number: int) -> _Rotor:
    """A rotor stays where it is until its joint has crossed the play."""
    variables = p.per_rotor("servo", "play", "tilts", "thrust", "spins")
    joint, play, tilt, thrust, spin = (variable[number] for variable in variables)
    position = p["rotor_positions"][:, number]
    tilt = clip(tilt, joint - play / 2, joint + play / 2)
    axis, joint_axis = (ca.sin(a) * sideways(position) + ca.cos(a) * UP for a in (tilt, joint))
    flow = ca.sqrt(ca.fmax(thrust, 0) * p.rotors / (p["mass"] * p["gravity"]))
    place = position - p.variable("cog_offset", 3)
    return _Rotor(number, place, spin, tilt, axis, joint_axis, thrust, flow)


def _shares(p: Program, rotors: list[_Rotor], knots: int, height: ca.SX, up: ca.SX) -> list[ca.SX]:
    """Each rotor's real thrust over that of its law."""
    wash, per_volt, volts_lost = p.scalars("rotor_wash", "thrust_per_volt", "volts_lost")
    noise, tables = p["thrust_noise"], p.variable("tilt_losses", p.rotors, knots)
    shares = []
    for rotor in rotors:
        depth = sum(_wake_depth(p, other, rotor.place) for other in rotors if other is not rotor)
        share = (
            (1 + noise[-1])
            * (1 + noise[rotor.number])
            * (1 - per_volt * volts_lost)
            * (1 - _interpolate_over_a_turn(tables[rotor.number, :], rotor.tilt))
            * (1 - wash * depth)
            * _ground_gain(p, height + ca.dot(up, rotor.place), ca.dot(up, rotor.axis))
        )
        shares.append(ca.fmax(share, 0))
    return shares


def _interpolate_over_a_turn(table: ca.SX, angle: ca.SX) -> ca.SX:
    """Linearly, in a table with even steps from -π to π."""
    place = (ca.remainder(angle, 2 * ca.pi) / (2 * ca.pi) + 0.5) * (table.numel() - 1)
    value = table[0]
    for k in range(table.numel() - 1):
        value = ca.if_else(place > k, table[k] + (place - k) * (table[k + 1] - table[k]), value)
    return value


def _wake_depth(p: Program, source: _Rotor, place: ca.SX) -> ca.SX:
    """How deep `place` lies in a rotor's wake: 1 far behind one that hovers, on its axis.

    The wake runs against the axis. At d downstream and m aside, its depth is
    flow·d / (d + R)·exp(-m² / (R + spread·d)²).
    """
    radius, spread = p.scalars("propeller_radius", "wake_spread")
    apart = source.place - place
    behind = ca.fmax(ca.dot(apart, source.axis), 0)
    across = ca.exp(-(ca.sumsqr(apart) - behind**2) / (radius + spread * behind) ** 2)
    return source.flow * across * behind / (behind + radius)


def _ground_gain(p: Program, height: ca.SX, upright: ca.SX) -> ca.SX:
    """1 / (1 - ρ(R·c / 4z)²), where c, `upright`, is the vertical part of the rotor's axis."""
    radius, rho = p.scalars("propeller_radius", "ground_effect")
    relief = ca.fmin(rho * (radius * upright / (4 * height)) ** 2, _MAX_GROUND_RELIEF)
    return ca.if_else(ca.logic_and(height > 0, upright > 0), 1 / (1 - relief), 1)


def _thrust_beyond_law(p: Program, rotors: list[_Rotor], shares: list[ca.SX]) -> ca.SX:
    """The columns F = f·(share·axis - the joint's axis) and place × F - k·spin·F', summed.

    F' is F with the share times `rotor_torque_scale`.
    """
    wrench, (k, scale) = ca.SX.zeros(3, 2), p.scalars("torque_per_thrust", "rotor_torque_scale")
    for rotor, share in zip(rotors, shares, strict=True):
        force = rotor.thrust * (share * rotor.axis - rotor.joint_axis)
        reacting = force + (scale - 1) * rotor.thrust * share * rotor.axis
        wrench += ca.horzcat(force, ca.cross(rotor.place, force) - k * rotor.spin * reacting)
    return wrench


def _drag(p: Program, rotors: list[_Rotor], air: ca.SX, rate: ca.SX) -> ca.SX:
    """The columns F and place × F, summed.

    F = flow·m/n·(drag·v + (axial - drag)·(v·axis)·axis), with v = air - rate × place.
    """
    wrench, (drag, axial) = ca.SX.zeros(3, 2), p.scalars("rotor_drag", "rotor_axial_drag")
    for rotor in rotors:
        passing = air - ca.cross(rate, rotor.place)
        along = ca.dot(passing, rotor.axis) * rotor.axis
        force = rotor.flow * p["mass"] / p.rotors * (drag * passing + (axial - drag) * along)
        wrench += ca.horzcat(force, ca.cross(rotor.place, force))
    return wrench


def _angular_momentum(p: Program, rotors: list[_Rotor]) -> ca.SX:
    """H = Σ J·Ω·spin·axis at the tick's end, where a speed Ω goes with √(f + idle)."""
    per_root, idle = p.scalars("momentum_per_root", "idle_thrust")
    roots = ca.sqrt(ca.fabs(p["final_thrust"] + idle))
    return per_root * sum(roots[rotor.number] * rotor.spin * rotor.axis for rotor in rotors)
