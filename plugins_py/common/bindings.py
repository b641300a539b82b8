"""What the systems use of Gazebo, under names that are the same in every release."""

from importlib import import_module

from plugins_py.common.releases import loaded

_release = loaded()
_sim, _math = import_module(_release.sim), import_module(_release.math)

Joint, Link, Model, World = _sim.Joint, _sim.Link, _sim.Model, _sim.World
world_entity = _sim.world_entity
Inertiald, Pose3d = _math.Inertiald, _math.Pose3d
Vector2d, Vector3d = _math.Vector2d, _math.Vector3d
JointType = import_module(_release.sdformat).JointType
Node = import_module(_release.transport).Node
