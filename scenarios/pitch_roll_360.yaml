description: Turn through 360° of pitch about the tool, then 360° of roll.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}
  - {t: 5, turn_deg: [0, 180, 0]}
  - {t: 8}
  - {t: 18, turn_deg: [0, -360, 0]}
  - {t: 21}
  - {t: 26, turn_deg: [0, 180, 0]}
  - {t: 29}
  - {t: 34, turn_deg: [180, 0, 0]}
  - {t: 37}
  - {t: 47, turn_deg: [-360, 0, 0]}
  - {t: 50}
  - {t: 55, turn_deg: [180, 0, 0]}
  - {t: 58}
expect:
  position_rmse_m: 0.012
  attitude_rmse_deg: 1
