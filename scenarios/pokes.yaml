description: Six pokes of up to 10 N at the ball in hover, with compensation.
plant: measured
compensate: true
path:
  - {t: 0, position: [0, 0, 1.5]}
  - {t: 28}
pushes:
  - {t: 4, seconds: 1, ramp: 0.5, force: [6, 0, 0]}
  - {t: 8, seconds: 1, ramp: 0.5, force: [0, -6, 0]}
  - {t: 12, seconds: 1, ramp: 0.5, force: [0, 0, -10]}
  - {t: 16, seconds: 1, ramp: 0.5, force: [-10, 0, 0]}
  - {t: 20, seconds: 1, ramp: 0.5, force: [0, 10, 0]}
  - {t: 24, seconds: 1, ramp: 0.5, force: [4, -4, -4], torque: [0, 0, 0.3]}
expect:
  position_rmse_m: 0.1
