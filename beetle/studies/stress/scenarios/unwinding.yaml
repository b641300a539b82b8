description: A turn through upside down, in which the servos must unwind.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.5], rpy_deg: [0, 120, 0]}
  - {t: 4, turn_deg: [0, 160, 0]}
