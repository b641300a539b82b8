# For fast paths, such as the lab's planner writes. It has flown in simulation only.
base: default
nmpc:
  # No step may span much of a turn: at 10 rad/s the default's last one is past linearising.
  steps_s: [0.05, 0.07, 0.08, 0.09, 0.1, 0.11, 0.12]
  terminal_s: 0.3
  weights:
    position: [7000, 7000, 7000]
    velocity: [100, 100, 100]
    attitude: [3000, 3000, 3000]
    rate: [16, 16, 16]
    thrust: 0.2
    servo_lead: 200
    thrust_lead: 1.3
  limits: {velocity: 6, rate: 14}
