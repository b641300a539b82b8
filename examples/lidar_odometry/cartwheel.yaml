description: A cartwheel in a furnished room, with a LiDAR for a tool.
world: room.sdf
tool: lidar.sdf
plant: plant.yaml
metrics: metrics.py
path:
  - {t: 0, position: [0, 0, 1.2], rpy_deg: [90, 0, 0]}
  - {t: 30, turn_deg: [0, 0, 360]}
