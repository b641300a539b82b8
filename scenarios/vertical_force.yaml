description: Pitched 90°, a push along the brush rises to 30 N, with compensation.
plant: measured
tool: brush
compensate: true
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 90, 0]}
  - {t: 20}
pushes:
  - {t: 4, seconds: 12, ramp: 10, force: [-30, 0, 0]}
expect:
  max_position_error_m: 0.05
  until: 16  # when the push lets go, all at once
