description: Pitched 90°, a push along the brush rises to 14 N, without compensation.
plant: measured
tool: brush
compensate: false
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 90, 0]}
  - {t: 20}
pushes:
  - {t: 4, seconds: 12, ramp: 10, force: [-14, 0, 0]}
