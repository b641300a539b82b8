description: The brush finds a wall by touch, and wipes along a line on it at 10 N.
plant: measured
world: wall
tool: brush
script: wall_wipe.py
params:
  start: [1.2, -0.4, 1.2]  # the line, on the wall as it is believed to stand
  end: [1.2, 0.4, 1.2]
  force: 10
  seconds: 12
scatter:
  - {model: wall, shift: [0.02, 0, 0]}
expect:
  press_rmse_n: 1
  position_rmse_m: 0.05  # the wall's 2 cm and the search for it count as error
