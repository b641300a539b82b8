"""What there was to see in a flight: its shapes, and where each was at a tick.

stage = stage_of(log)
for tick in log.ticks():
    for part, pose in zip(stage.parts, stage.poses(tick)):
        ...  # each of part.shapes is at compose(pose, shape.pose)
"""

from beetle.log.scenery import Part, Scenery, Shape
from beetle.viz.scene.parts import scenery_of
from beetle.viz.scene.stage import Stage, stage_of

__all__ = ["Part", "Scenery", "Shape", "Stage", "scenery_of", "stage_of"]
