description: One turn in 10 s about a horizontal diagonal, which is the axis of two arms.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 10, turn_deg: [254.558441, 254.558441, 0]}  # 360° about (1, 1, 0)/√2
expect:
  position_rmse_m: 0.025
  attitude_rmse_deg: 1.5
