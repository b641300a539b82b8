format: 1
description: A short, low flight of a robot of one's own, on a fitted plant.
robot: mine
tool: drill.sdf
plant: plant.yaml
csv: path.tum
time_scale: 2
offset: [0, 0, -0.2]
smooth_s: 0.1
faults:
  - {t: 0.2, seconds: 0.05, kind: servo_frozen, arm: 2}
  - {t: 0.3, seconds: 0.05, kind: esc_silent}
expect: {end: completed, position_rmse_m: 0.2, attitude_rmse_deg: 10}
