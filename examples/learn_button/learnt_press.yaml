description: A learnt policy presses the button of button_press. learn.py makes its weights.
plant: measured
world: button
tool: probe
script: policy.py
compliance: {stiffness: [null, null, 200], expects_contact: true}
params:
  weights: runs/learn_button/weights.npz
  start: [0.8, 0, 2.16]
  seconds: 13
# These are button_press's, with one more criterion: the tool must come away again.
scatter:
  - {model: switch, offset_m: 0.01, tilt_deg: 3}
object: switch::stroke
metrics: metrics.py
expect:
  stroke_m: {min: 0.003}
  peak_contact_force_n: {max: 15}
  end_gap_m: {metric: final_distance_m, to: [null, null, 2.2], min: 0.05}
