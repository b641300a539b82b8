# Our best tuning. It has flown in simulation only.
filter:
  accelerometer_noise: 0.25
  gyro_noise: 0.01
  mocap_position_noise: 0.001
  mocap_attitude_noise: 0.002
  accelerometer_bias_drift: 0.003
  rate_drift: 0.015
  angular_acceleration_drift: 0.5
nmpc:
  inputs: rates
  centre: tool
  steps_s: [0.04, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2, 0.25]
  substeps: 1
  terminal_s: 0.5
  command_delay_s: 0.01
  weights:
    position: [300, 300, 400]
    velocity: [10, 10, 10]
    attitude: [1200, 1200, 1200]
    rate: [3, 3, 3]
    servo: 2
    thrust: 0.5
    servo_lead: 400
    thrust_lead: 1.5
    in_contact: 0.15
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
  mass: 0.06
  cog: 0.01
  rotor_gain: 0.06
  servo_zero: 0.03
  force_drift: 0.015
  torque_drift: 0.002
  force_noise: 0.6
  torque_noise: 0.05
wrench:
  compensate: true
  derivative_filter_hz: 15.0
  input_filter_hz: 9.16
  output_filter_hz: 2.0
  force_threshold: 0.6
  torque_threshold: 0.08
  force_steepness: 10
  torque_steepness: 80
  calibration_s: 2.0
  calibrate_below_speed: 0.1
  stop_above_speed: 0.5
compliance: {damping: 30, max_speed: 0.08}
