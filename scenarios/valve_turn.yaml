description: The fork finds its way into a vertical handwheel, turns it 360°, and withdraws.
plant: measured
world: valve
tool: fork
script: valve_turn.py
params:
  wheel: [1.2, 0, 1.2]  # the centre of its near face, as it is believed to stand
  degrees: 360  # right-handed about +x
  degrees_per_second: 15
  least_torque: 0.15  # N·m: a step of this size says that the prongs drive the wheel
  max_torque: 2.5
scatter:
  - {model: valve, offset_m: 0.02, axis: [1, 0, 0], tilt_deg: 5, spin_deg: 180}
expect:
  min_object_travel: 6.2832
  position_rmse_m: 0.138  # the paper's real flight
  attitude_rmse_deg: 9.7
