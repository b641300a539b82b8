# The published controller: the paper's parameter table, and the lab's solver settings where the
# paper gives none. The state filter and the compliance are ours; the paper has no figures for them.
filter:
  accelerometer_noise: 0.25
  gyro_noise: 0.01
  mocap_position_noise: 0.001
  mocap_attitude_noise: 0.002
  accelerometer_bias_drift: 0.003
  rate_drift: 0.03
  angular_acceleration_drift: 1.0
nmpc:
  inputs: commands
  centre: tool
  steps_s: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
            0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
  substeps: 1
  terminal_s: 1.0
  command_delay_s: 0.0
  weights:
    position: [300, 300, 400]
    velocity: [10, 10, 10]
    attitude: [300, 300, 600]
    rate: [5, 5, 5]
    servo: 2
    thrust: 2
    servo_lead: 250
    thrust_lead: 0
    in_contact: 1
  limits: {velocity: 1.0, rate: 6.0, servo: 3.15, thrust: 23.0, setpoint_distance: 2.0}
allocation:
  singularity: threshold
  singular_thrust: 1.0
  feed_forward: false
  step_acceleration: 0
  step_angular_acceleration: 0
integral:
  enabled: true
  error: prediction
  force_gain: [100, 100, 500]
  torque_gain: [10, 10, 50]
  force_limit: [1, 1, 2]
  torque_limit: [0.5, 0.5, 0.5]
learning:
  enabled: false
  mass: 0.06
  cog: 0.01
  rotor_gain: 0.06
  servo_zero: 0.03
  force_drift: 0.015
  torque_drift: 0.002
  force_noise: 0.6
  torque_noise: 0.05
wrench:
  compensate: false
  derivative_filter_hz: 15.0
  input_filter_hz: 9.16
  output_filter_hz: 2.0
  force_threshold: 0.6
  torque_threshold: 0.3
  force_steepness: 10
  torque_steepness: 10
  calibration_s: 3.0
  calibrate_below_speed: 0.1
  stop_above_speed: 0.5
compliance: {damping: 30, max_speed: 0.08}
