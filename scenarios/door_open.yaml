description: The gripper unlatches a 10 kg door by its lever, and pulls it open.
plant: measured
world: door
tool: gripper
script: door_open.py
params:
  spindle: [1.2, -0.4, 1.1]  # the lever's, as it is believed to be
  rpy_deg: [90, 0, 90]  # of the tool: it points at the door, with its x axis along the lever
  grip_at: 0.1  # from the spindle
  lever_deg: 45  # right-handed about -x
  hinge: [1.25, 0.42, 1.1]  # 5 cm from where it is
  door_deg: -88  # right-handed about z
  ajar: 0.08  # pulled straight, with the lever down
  stand_off: 0.12
  speed: 0.1
  max_force: 30
scatter:
  - {model: door, offset_m: 0.01, tilt_deg: 3, spin_deg: 3}
object: door::hinge
expect:
  opened_rad: {metric: final_position, of: door::hinge, min: 1.3963}  # 80°
  peak_contact_force_n: {}
