description: The tool points sideways, and moves at 0.4 m/s while the robot turns about it.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 90, 0]}
  - {t: 3, position: [0, 1.2, 1.5], turn_deg: [0, 0, 30]}
