description: A script finds a displaced box with a logical camera, and hovers over it.
world: room.sdf
tool: camera_ball.sdf
plant: measured
script: find_box.py
scatter:
  - {model: box, shift: [0.4, -0.7, 0], spin_deg: 45}
metrics: metrics.py
expect:
  miss_m: {max: 0.1}
