description: Upside down, at 0.4 m/s.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [180, 0, 0]}
  - {t: 3, position: [1.2, 0, 1.5]}
