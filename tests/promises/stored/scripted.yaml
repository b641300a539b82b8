world: valve
tool: fork
script: rise.py
seconds: 5
params: {height: 1.5}
scatter:
  - {model: valve, shift: [0, 0.01, 0], offset_m: 0.01, axis: [1, 0, 0], spin_deg: 20, tilt_deg: 2}
expect: {min_object_travel: 1, press_rmse_n: 2}
