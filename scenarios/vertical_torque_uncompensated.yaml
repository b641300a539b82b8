description: Pitched 90°, a torque about the fork rises to 1.5 N·m, without compensation.
plant: measured
tool: fork
compensate: false
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 90, 0]}
  - {t: 20}
pushes:
  - {t: 4, seconds: 12, ramp: 5, torque: [1.5, 0, 0]}
