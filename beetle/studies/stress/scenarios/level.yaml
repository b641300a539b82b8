description: Level, at 0.5 m/s and then in a hover.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 0, 0]}
  - {t: 1.5, position: [0.6, 0.45, 1.5]}
  - {t: 3.5}
