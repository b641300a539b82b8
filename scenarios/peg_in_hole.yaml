description: A 20 mm peg finds a 22 mm hole in a tilted wall, and goes 4 cm into it.
plant: measured
world: hole
tool: peg
script: peg_in_hole.py
params:
  hole: [1.2, 0, 1.4]  # its mouth, as it is believed to be
  rpy_deg: [0, 60, 0]  # of the tool, which points into it: a pitch of 90, plus the wall's turn_deg
  stand_off: 0.03
  search_force: 3.5
  search_radius: 0.05
  depth: 0.058  # of the peg's tip
  max_force: 12
scatter:
  - {model: wall, turn_deg: [0, -30, 0]}
  - {model: wall, offset_m: 0.01, axis: [1, 0, 0], tilt_deg: 3}
metrics: peg_in_hole_metrics.py
expect:
  depth_m: {min: 0.04}
  peak_contact_force_n: {max: 15}
