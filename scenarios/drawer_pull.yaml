description: The gripper takes a drawer by its handle, and pulls it out against 8 N of friction.
plant: measured
world: drawer
tool: gripper
script: drawer_pull.py
params:
  handle: [1.2, 0, 1.2]  # as it is believed to be
  rpy_deg: [0, 90, 0]  # of the tool, which points at it
  stand_off: 0.12
  distance: 0.28
  speed: 0.05
  max_force: 20
scatter:
  - {model: chest, offset_m: 0.01, tilt_deg: 3, spin_deg: 3}
object: chest::slide
expect:
  pulled_m: {metric: final_position, of: chest::slide, min: 0.25}
  peak_contact_force_n: {}
