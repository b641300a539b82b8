# Our best tuning. It has flown in simulation only.
filter:
  accelerometer_noise: 0.25
  gyro_noise: 0.01
  mocap_position_noise: 0.001
  mocap_attitude_noise: 0.002
  accelerometer_bias_drift: 0.003
  rate_drift: 0.035
  angular_acceleration_drift: 2.0
nmpc:
  inputs: rates
  centre: tool
  steps_s: [0.04, 0.06, 0.09, 0.12, 0.16, 0.22, 0.28]
  substeps: 1
  terminal_s: 0.5
  command_delay_s: 0.01
  weights:  # about half the way to what `beetle tune` finds in free flight, to keep margin
    position: [2200, 2200, 2600]
    velocity: [38, 38, 38]
    attitude: [4200, 4200, 4200]
    rate: [20, 20, 20]
    servo: 2
    thrust: 0.3
    servo_lead: 180
    thrust_lead: 1.2
    in_contact: 1
  limits: {velocity: 1.0, rate: 6.0, servo: 3.7, thrust: 23.0, setpoint_distance: 0.5}
allocation:
  singularity: smooth
  singular_thrust: 1.5
  feed_forward: true
  step_acceleration: 1.5
  step_angular_acceleration: 4.5
integral:
  enabled: false
  error: prediction
  force_gain: [100, 100, 500]
  torque_gain: [10, 10, 50]
  force_limit: [1, 1, 2]
  torque_limit: [0.5, 0.5, 0.5]
learning:
  enabled: true
  mass: 0.02
  cog: 0.01
  rotor_gain: 0.06
  servo_zero: 0.03
  force_drift: 0.015
  torque_drift: 0.002
  force_noise: 1.5
  torque_noise: 0.15
wrench:
  compensate: true
  derivative_filter_hz: 15.0
  input_filter_hz: 9.16
  output_filter_hz: 2.0
  force_threshold: 1.2
  torque_threshold: 0.12
  force_steepness: 10
  torque_steepness: 80
  calibration_s: 2.0
  calibrate_below_speed: 0.1
  stop_above_speed: 0.5
  force_sensor: true
compliance: {damping: 30, max_speed: 0.08}
# For another robot the figures above are scaled from these.
tuned_for: {mass: 3.04, inertia: 0.073, arm_length: 0.2755, rotors: 4, max_thrust: 23.0}
