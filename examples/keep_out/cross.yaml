description: A straight line that passes through the keep-out zone.
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2]}
  - {t: 8, position: [3, 0, 1.2]}
  - {t: 10}
metrics: metrics.py
expect:
  nearest_m: {min: 0.38}
  final_distance_m: {to: [3, 0, 1.2], max: 0.05}
