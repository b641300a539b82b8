description: Hold the tool level at 1.2 m for 10 s.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 10}
expect:
  position_rmse_m: 0.05
  attitude_rmse_deg: 4
