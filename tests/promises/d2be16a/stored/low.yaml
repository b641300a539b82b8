path:
  - {t: 0, position: [0, 0, 0.8], rpy_deg: [0, 0, 0]}
  - {t: 1, position: [0.05, 0, 0.8], turn_deg: [0, 0, 5]}
