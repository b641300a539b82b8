"""Builds a MuJoCo model from a scene. A body or joint is named `model::name`."""

from itertools import combinations
from typing import Any

import mujoco

from controller.types.rotation import ZERO
from controller.types.signals import Pose
from hw_interface.model.robots.jaws import Gripper
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.sdf.parse import UNREADABLE
from hw_interface.model.sdf.world import Joint, Link, Model, Shape, compose, relative
from hw_interface.model.space.solids import pieces
from plugins_py.laws import STEP

# N·m·s. The servo law gives a velocity, and this holds the joint to it within 0.1 % in one step.
SERVO_GAIN = 500.0
_JAW_START_S = 4 * STEP  # in which its whole effort brings a jaw's drive up to speed
_VISUALS, _COLLISIONS = 1, 3  # geom groups; the viewer hides group 3 at first


def build_model(scene: Scene, visuals: bool = False) -> Any:
    """The actuators are the thrusts, then the servos' velocities, then those of any jaws."""
    for part in scene.world.unsupported[:1]:
        advice = " is not supported by the embedded simulator; simplify it, or use --backend gazebo"
        raise SdfError(part if UNREADABLE in part else part + advice)
    spec = mujoco.MjSpec()
    spec.modelname = f"beetle: {scene.world.name}"
    spec.compiler.degree = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.compiler.balanceinertia = True  # a thin plate's moments, rounded, can just miss the rule
    _set_options(spec.option, scene)
    for model in scene.world.models.values():
        _add_model(spec, model, visuals)
    _add_actuators(spec, scene)
    if scene.gripper:
        _add_jaw_drives(spec, scene.gripper)
    if visuals:
        _add_scenery(spec)
    try:
        return spec.compile()
    except ValueError as cause:
        raise SdfError(f"MuJoCo refuses the world: {' '.join(str(cause).split())}") from None


def _set_options(option: Any, scene: Scene) -> None:
    option.timestep = STEP
    option.gravity = scene.world.gravity
    # Under implicitfast the contact solver would see the stiff servos' explicit torques.
    option.integrator = mujoco.mjtIntegrator.mjINT_DISCRETE
    option.fricmix = mujoco.mjtFricMix.mjFRICMIX_MIN  # as DART does
    option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    option.noslip_iterations = 10  # or friction creeps under any load
    option.enableflags |= mujoco.mjtEnableBit.mjENBL_PRIMALNOSLIP
    option.disableflags |= mujoco.mjtDisableBit.mjDSBL_AUTORESET


def _add_model(spec: Any, model: Model, visuals: bool) -> None:
    joints = {j.child: j for j in model.joints.values() if not model.links[j.child].static}
    pending = [
        (spec.worldbody, Pose(ZERO), link)
        for link in model.links.values()
        if link.name not in joints or joints[link.name].parent == "world"
    ]
    for parent, parent_pose, link in pending:  # grows as children are found
        pose = compose(model.pose, link.pose)
        body = _add_body(parent, relative(parent_pose, pose), model, link)
        for shape in link.collisions:
            _add_shape(spec, body, pose, shape, _COLLISIONS if link.visuals else _VISUALS, True)
        for shape in link.visuals if visuals else ():
            _add_shape(spec, body, pose, shape, _VISUALS, False)
        if link.name in joints:
            _add_joint(body, model, joints[link.name])
        elif not link.static:
            body.add_freejoint()
        children = (joint.child for joint in joints.values() if joint.parent == link.name)
        pending += [(body, pose, model.links[child]) for child in children]
    if not (model.static or model.self_collide):
        solid = [link.name for link in model.links.values() if link.collisions]
        for first, second in combinations(solid, 2):
            if _assembly(first, joints) == _assembly(second, joints):
                names = f"{model.name}::{first}", f"{model.name}::{second}"
                spec.add_exclude(bodyname1=names[0], bodyname2=names[1])


def _assembly(link: str, joints: dict[str, Joint]) -> str:
    """The nested model that a link hangs on. Two that no joint ties together do collide."""
    while link in joints and joints[link].parent != "world":
        link = joints[link].parent
    return link.rpartition("::")[0]


def _add_body(parent: Any, pose: Pose, model: Model, link: Link) -> Any:
    body = parent.add_body(
        name=f"{model.name}::{link.name}", pos=pose.position, quat=pose.orientation
    )
    if not link.static:
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = link.inertia
        body.explicitinertial = True
        body.mass, body.ipos = link.mass, link.centre
        body.fullinertia = (xx, yy, zz, xy, xz, yz)
        body.gravcomp = 0.0 if link.gravity else 1.0
    return body


def _add_shape(spec: Any, body: Any, pose: Pose, shape: Shape, group: int, solid: bool) -> None:
    """`pose` is the body's, in the world."""
    if not shape.mesh:
        _add_geom(body, shape, group, solid)
        return
    name = f"{body.name}::{len(body.geoms)}"
    for index, corners in enumerate(pieces(shape, compose(pose, shape.pose))):
        geom = _add_geom(body, shape, group, solid)
        geom.meshname = f"{name}.{index}"
        mesh = spec.add_mesh(name=geom.meshname, uservert=corners.ravel())
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # which a small mesh has too


def _add_geom(body: Any, shape: Shape, group: int, solid: bool) -> Any:
    size = shape.size
    if shape.kind in ("box", "plane"):
        size = tuple(edge / 2 for edge in size)
    elif shape.kind in ("cylinder", "capsule"):
        size = (size[0], size[1] / 2)
    geom = body.add_geom(
        type=getattr(
            mujoco.mjtGeom, "mjGEOM_MESH" if shape.mesh else f"mjGEOM_{shape.kind.upper()}"
        ),
        size=(*size, 1.0, 1.0)[:3],
        pos=shape.pose.position,
        quat=shape.pose.orientation,
        rgba=shape.colour,
        group=group,
        contype=int(solid),
        conaffinity=int(solid),
        friction=(shape.friction, 0.0, 0.0),
        solref=(4 * STEP, 1.0),  # near to DART's rigid contact: the robot sinks 0.03 mm
    )
    if shape.kind == "plane" and not solid:
        geom.material = "tiles"
    return geom


def _add_joint(body: Any, model: Model, joint: Joint) -> None:
    if joint.kind == "fixed":
        return
    kinds = {"revolute": "mjJNT_HINGE", "prismatic": "mjJNT_SLIDE", "ball": "mjJNT_BALL"}
    added = body.add_joint(
        name=f"{model.name}::{joint.name}",
        type=getattr(mujoco.mjtJoint, kinds[joint.kind]),
        pos=joint.position,
        axis=joint.axis,
        frictionloss=joint.friction,
        damping=joint.damping,
        stiffness=joint.stiffness,
        springref=joint.rest,
        solref_limit=(2 * STEP, 1.0),
    )
    if joint.limits:
        lower, upper = joint.limits
        added.limited = mujoco.mjtLimited.mjLIMITED_TRUE
        added.range = (lower, max(upper, lower + 1e-9))  # MuJoCo refuses an empty range


def _add_actuators(spec: Any, scene: Scene) -> None:
    robot = scene.robot
    for link, spin in zip(scene.actuators.rotors, robot.rotor_spins, strict=True):
        spec.body(f"{ROBOT}::{link}").add_site(name=link, group=_COLLISIONS)
        gear = (0, 0, 1, 0, 0, -robot.torque_per_thrust * spin)
        spec.add_actuator(target=link, trntype=mujoco.mjtTrn.mjTRN_SITE, gear=gear)
    for joint in scene.actuators.servos:
        servo = spec.add_actuator(target=f"{ROBOT}::{joint}", trntype=mujoco.mjtTrn.mjTRN_JOINT)
        servo.set_to_velocity(kv=SERVO_GAIN)


def _add_jaw_drives(spec: Any, gripper: Gripper) -> None:
    """Each has the inertia of a geared motor, which adds nothing to the robot's mass.

    A contact here is as soft as its bodies are light, so a bare jaw would sink into its load.
    """
    for jaw, speed in zip(gripper.jaws, gripper.law().speeds, strict=True):
        name, inertia = f"{ROBOT}::{jaw.joint}", jaw.effort * _JAW_START_S / speed
        spec.joint(name).armature = inertia
        drive = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        drive.set_to_velocity(kv=inertia / STEP)
        drive.forcelimited = mujoco.mjtLimited.mjLIMITED_TRUE
        drive.forcerange = (-jaw.effort, jaw.effort)


def _add_scenery(spec: Any) -> None:
    """A sky, a sun, and half-metre tiles on every plane, so that motion can be seen."""
    kinds, patterns = mujoco.mjtTexture, mujoco.mjtBuiltin
    sky = spec.add_texture(type=kinds.mjTEXTURE_SKYBOX, builtin=patterns.mjBUILTIN_GRADIENT)
    sky.name, sky.width, sky.height = "sky", 64, 384
    sky.rgb1, sky.rgb2 = (0.55, 0.7, 0.9), (1.0, 1.0, 1.0)
    tiles = spec.add_texture(type=kinds.mjTEXTURE_2D, builtin=patterns.mjBUILTIN_CHECKER)
    tiles.name, tiles.width, tiles.height = "tiles", 256, 256
    tiles.rgb1, tiles.rgb2 = (0.9, 0.9, 0.9), (0.78, 0.78, 0.78)
    material = spec.add_material(name="tiles", texuniform=True, texrepeat=(2, 2))
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "tiles"
    spec.worldbody.add_light(
        type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, pos=(0, 0, 6), dir=(0, 0, -1)
    )
    spec.stat.extent, spec.stat.center = 4.0, (0.0, 0.0, 1.0)
    spec.visual.headlight.ambient = (0.3, 0.3, 0.3)
