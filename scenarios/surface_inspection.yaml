description: The probe slides a quarter of the way round a tank, pressing with 6 N.
plant: measured
world: tank
tool: probe
script: surface_inspection.py
params:
  centre: [2.4, 0, 1.3]  # on the tank's axis, as it is believed to stand
  radius: 1
  from_deg: 133  # about z, from +x
  to_deg: 227
  stand_off: 0.04
  force: 6
  speed: 0.1
  max_force: 20
scatter:
  - {model: tank, offset_m: 0.01, tilt_deg: 3}
metrics: surface_inspection_metrics.py
expect:
  inspected_share: {min: 0.95}
