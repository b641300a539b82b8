description: The probe presses a 2 cm button on a ceiling.
plant: measured
world: button
tool: probe
script: button_press.py
params:
  button: [0.8, 0, 2.2]  # its face, as it is believed to be
  rpy_deg: [0, 0, 0]  # of the tool, which points at it
  stand_off: 0.04
  force: 6
  max_force: 14
scatter:
  - {model: switch, offset_m: 0.01, tilt_deg: 3}
object: switch::stroke
metrics: button_press_metrics.py
expect:
  stroke_m: {min: 0.003}  # where it switches
  peak_contact_force_n: {max: 15}
