description: On odometry, the fork finds a handwheel 4 m away by camera, and turns it 360°.
plant: measured
pose_source: vio
world: valve
tool: camera_fork
script: valve_turn_onboard.py
params:
  wheel: [4, 0, 1.2]  # the centre of its near face, as it is believed to stand
  start: [0, 0, 1.2]
  approach_seconds: 10
  degrees: 360
  degrees_per_second: 15
  least_torque: 0.15
  max_torque: 2.5
scatter:
  - {model: valve, shift: [2.8, 0, 0], offset_m: 0.3, axis: [1, 0, 0], tilt_deg: 5, spin_deg: 180}
expect:
  min_object_travel: 6.2832
