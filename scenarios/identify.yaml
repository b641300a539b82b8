description: A minute of steps and leans, from which `beetle fit` finds the robot's plant.
# A path and not a script, so that all of it is checked against the room before take-off.
plant: measured
frame: cog
path:
  # Level steps along and about each axis: delays, lags and inertia.
  - {t: 0, position: [0, 0, 1], rpy_deg: [0, 0, 0]}
  - {t: 0.5}
  - {t: 0.5, position: [0, 0, 1.2], rpy_deg: [0, 0, 20]}
  - {t: 2}
  - {t: 2, position: [0, 0, 0.85], rpy_deg: [0, 0, -20]}
  - {t: 3.5}
  - {t: 3.5, position: [0.25, 0, 1.15], rpy_deg: [15, 0, 0]}
  - {t: 5}
  - {t: 5, position: [-0.25, 0, 0.9], rpy_deg: [-15, 0, 0]}
  - {t: 6.5}
  - {t: 6.5, position: [0, 0.25, 1.15], rpy_deg: [0, 15, 0]}
  - {t: 8}
  - {t: 8, position: [0, -0.25, 0.9], rpy_deg: [0, -15, 0]}
  - {t: 9.5}
  - {t: 9.5, position: [0, 0, 1.15], rpy_deg: [0, 0, 25]}
  - {t: 11}
  - {t: 11, position: [0, 0, 1], rpy_deg: [0, 0, 0]}
  - {t: 12.5}
  # Leaning by up to 50°, the robot lets gravity go round it once each way, with a step at every
  # station: centre of gravity, servo zeros, rotor gains, thrust loss and the sensors' errors.
  - {t: 16.3, position: [-0.15, 0, 0.9], rpy_deg: [29, 26, -1]}
  - {t: 16.3, position: [0.15, 0, 1.1], rpy_deg: [40, 33, 20]}
  - {t: 17.3}
  - {t: 19.1, position: [0.11, -0.1, 0.9], rpy_deg: [0, 48, 23]}
  - {t: 19.1, position: [-0.11, 0.1, 1.1], rpy_deg: [0, 36, 39]}
  - {t: 20.1}
  - {t: 21.9, position: [-0.01, 0.15, 1.1], rpy_deg: [-29, 26, 40]}
  - {t: 21.9, position: [0.01, -0.15, 0.9], rpy_deg: [-40, 33, 19]}
  - {t: 22.9}
  - {t: 24.7, position: [-0.09, -0.12, 1.1], rpy_deg: [-48, 0, 25]}
  - {t: 24.7, position: [0.09, 0.12, 0.9], rpy_deg: [-36, 0, 9]}
  - {t: 25.7}
  - {t: 27.5, position: [0.15, 0.03, 0.9], rpy_deg: [-29, -26, -19]}
  - {t: 27.5, position: [-0.15, -0.03, 1.1], rpy_deg: [-40, -33, 3]}
  - {t: 28.5}
  - {t: 30.3, position: [-0.13, 0.08, 0.9], rpy_deg: [0, -48, -47]}
  - {t: 30.3, position: [0.13, -0.08, 1.1], rpy_deg: [0, -36, -31]}
  - {t: 31.3}
  - {t: 33.1, position: [0.04, -0.14, 1.1], rpy_deg: [29, -26, -30]}
  - {t: 33.1, position: [-0.04, 0.14, 0.9], rpy_deg: [40, -33, -51]}
  - {t: 34.1}
  - {t: 35.9, position: [0.07, 0.13, 1.1], rpy_deg: [48, 0, 9]}
  - {t: 35.9, position: [-0.07, -0.13, 0.9], rpy_deg: [36, 0, -7]}
  - {t: 36.9}
  - {t: 38.7, position: [-0.14, -0.05, 0.9], rpy_deg: [29, -26, 17]}
  - {t: 38.7, position: [0.14, 0.05, 1.1], rpy_deg: [40, -33, 27]}
  - {t: 39.7}
  - {t: 41.5, position: [0.14, -0.06, 0.9], rpy_deg: [0, -48, 31]}
  - {t: 41.5, position: [-0.14, 0.06, 1.1], rpy_deg: [0, -36, 47]}
  - {t: 42.5}
  - {t: 44.3, position: [-0.06, 0.14, 1.1], rpy_deg: [-29, -26, 31]}
  - {t: 44.3, position: [0.06, -0.14, 0.9], rpy_deg: [-40, -33, 21]}
  - {t: 45.3}
  - {t: 47.1, position: [-0.04, -0.14, 1.1], rpy_deg: [-48, 0, -10]}
  - {t: 47.1, position: [0.04, 0.14, 0.9], rpy_deg: [-36, 0, -26]}
  - {t: 48.1}
  - {t: 49.9, position: [0.13, 0.08, 0.9], rpy_deg: [-29, 26, -54]}
  - {t: 49.9, position: [-0.13, -0.08, 1.1], rpy_deg: [-40, 33, -44]}
  - {t: 50.9}
  - {t: 52.7, position: [-0.15, 0.03, 0.9], rpy_deg: [0, 48, -38]}
  - {t: 52.7, position: [0.15, -0.03, 1.1], rpy_deg: [0, 36, -22]}
  - {t: 53.7}
  - {t: 55.5, position: [0.09, -0.12, 1.1], rpy_deg: [29, 26, 16]}
  - {t: 55.5, position: [-0.09, 0.12, 0.9], rpy_deg: [40, 33, 6]}
  - {t: 56.5}
  - {t: 59.5, position: [0, 0, 1], rpy_deg: [0, 0, 0]}
  - {t: 60}
expect:
  max_position_error_m: 0.8
