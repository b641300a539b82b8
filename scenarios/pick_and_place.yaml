description: The gripper takes 500 g from a shelf, and stands it on another.
plant: measured
world: shelves
tool: gripper
script: pick_and_place.py
params:
  source: [1.2, -0.6, 1.1]  # the middle of the load's base, as it is believed to be
  target: [1.2, 0.6, 1.35]
  rpy_deg: [0, 90, 0]  # of the tool, which points at both
  grip_height: 0.08
  lift: 0.06
  stand_off: 0.2
  least_weight: 2  # N: with less, the jaws are taken to be empty
  max_force: 20
scatter:
  - {model: source, offset_m: 0.01, tilt_deg: 3, spin_deg: 3}
  - {model: target, offset_m: 0.01, tilt_deg: 3, spin_deg: 3}
object: source::carton::carton
metrics: pick_and_place_metrics.py
expect:
  off_mark_m: {max: 0.02}
  lean_deg: {max: 1}
