description: The brush presses on the wall with 5 N, and slides along it.
plant: measured
world: wall
tool: brush
# The press carries the brush over the last 4 cm to the wall, before the scored part starts.
compliance: {stiffness: [null, null, 0], press: [0, 0, 5], travel: 0.12}
path:
  - {t: 0, position: [1.16, 0, 1.5], rpy_deg: [0, 90, 0]}
  - {t: 3, position: [1.16, 0.3, 1.5]}
