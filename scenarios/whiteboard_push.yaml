description: Pitched 90°, the brush pushes a free-standing whiteboard by its 5 cm frame.
world: whiteboard
tool: brush
script: whiteboard_push.py
compensate: true
params:
  frame: [1.2, 0, 1.2]  # where the brush is to touch
  distance: 0.5
  speed: 0.04
  max_force: 32
expect:
  min_object_travel: 0.3
