description: Step between the attitudes at which an arm is vertical, then just beside one.
plant: measured
# Rx(90°)·Rz(ψ) is roll 90°, pitch -ψ. ψ is 45°, 135°, 225°, 315° and 45°, then 45° plus 0.01,
# -0.01 and 0.1 rad. Two rows at one time are a step.
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [90, -45, 0]}
  - {t: 8}
  - {t: 8, rpy_deg: [90, -135, 0]}
  - {t: 16}
  - {t: 16, rpy_deg: [90, -225, 0]}
  - {t: 24}
  - {t: 24, rpy_deg: [90, -315, 0]}
  - {t: 32}
  - {t: 32, rpy_deg: [90, -45, 0]}
  - {t: 40}
  - {t: 40, rpy_deg: [90, -45.572958, 0]}
  - {t: 48}
  - {t: 48, rpy_deg: [90, -44.427042, 0]}
  - {t: 56}
  - {t: 56, rpy_deg: [90, -50.729578, 0]}
  - {t: 64}
expect:
  position_rmse_m: 0.02
  attitude_rmse_deg: 6.5
