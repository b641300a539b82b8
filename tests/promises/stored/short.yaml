format: 1
description: A short, low flight.
world: empty
tool: brush
frame: tool
compensate: true
compliance: {stiffness: [200, 200, 200], press: [0, 0, 0], travel: 0.1}
path:
  - {t: 0, position: [0, 0, 0.8], rpy_deg: [0, 0, 0]}
  - {t: 0.5, position: [0.02, 0, 0.8], turn_deg: [0, 0, 3]}
pushes:
  - {t: 0.1, seconds: 0.3, force: [-0.5, 0, 0], ramp: 0.1}
faults:
  - {t: 0.2, seconds: 0.05, kind: mocap_off}
expect: {end: completed, position_rmse_m: 0.2, attitude_rmse_deg: 10, max_position_error_m: 0.3, from: 0.1, until: 0.4}
