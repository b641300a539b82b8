description: The same policy, judged by what the real robot can know.
world: button
tool: probe
script: policy.py
compliance: {stiffness: [null, null, 200], expects_contact: true}
params:
  weights: runs/learn_button/weights.npz
  start: [0.8, 0, 2.16]
  seconds: 13
expect:
  peak_contact_force_n: {min: 4.5, max: 15}  # estimated. The button switches at 4.5 N
  end_gap_m: {metric: final_distance_m, to: [null, null, 2.2], min: 0.05}
