description: Pitched 90°, the brush pushes a free-standing whiteboard by its 5 cm frame.
plant: measured
world: whiteboard
tool: brush
script: whiteboard_push.py
compensate: true
# Held stiffly, compensation overshoots against 20 kg and shoves the board away from the brush.
compliance: {stiffness: [null, null, 120], travel: 0.3}
params:
  frame: [1.2, 0, 1.2]  # where the brush is to touch
  distance: 0.55  # of the reference past it
  speed: 0.04
  max_force: 32
expect:
  min_object_travel: 0.3
