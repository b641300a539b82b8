description: Roll 90°, then turn once about the tool's axis, through four singular attitudes.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [90, 0, 0]}
  - {t: 30, turn_deg: [0, 0, 360]}
expect:
  position_rmse_m: 0.012
  attitude_rmse_deg: 1
