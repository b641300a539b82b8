# What the measurements of the real robot leave open. Fly it on the `measured` plant.
# Each is drawn evenly from [low, high], and each part of a vector on its own.
format: 1
plant:
  # From the bench's least, to 30 ms more than its fit: nothing is known of a servo under thrust.
  servo_dead_time: [0.008, 0.042]
  # The bench's sines fit 8 to 20 ms.
  servo_lag: [0.008, 0.02]
  # The bench shows the round trip alone, and not how much of it is the reading's.
  servo_reading_delay: [0, 0.02]
  # Most bench logs have new readings at 100 Hz, and one at 50 Hz.
  servo_reading_rate: [50, 100]
  # The data sheet's speed at 9 V, to the fastest on the bench.
  servo_speed_scale: [0.8, 1.02]
  # From less than the best of the bench's four, as vibration may free it, to more than the worst.
  servo_sticking: [0.005, 0.035]
  # No backlash is published; up to 1° is usual of small geared servos.
  servo_play: [0, 0.017]
  # The trim allows a few degrees, and does not tell them from the other errors.
  servo_zeros_deg: [-3, 3]

  # The bench's large steps give about 36 ms, and the lab's own figure is 94 ms.
  rotor_lag: [0.03, 0.12]
  # The bench's ESC brakes a large step hard. It may let a small one coast.
  rotor_braking_scale: [0.7, 1.3]
  # The bench's torque gives 3.8e-5 to 5.0e-5 kg·m², about the model's 4.4e-5.
  rotor_inertia_scale: [0.85, 1.15]
  # The bench's two propellers differ by about 5 %.
  rotor_gains: [0.98, 1.08]
  # The bench repeats one reading in three; the lab simulates 50 Hz.
  rpm_reading_rate: [50, 100]

  # Batteries, cables and markers differ between flights.
  mass_scale: [0.97, 1.05]
  # The inertia is from CAD, with placeholders for the rotors.
  inertia_scale: [0.7, 1.3]
  # The trim shows 5 mm sideways; the height is not measured.
  cog_offset: [-0.008, 0.008]
  # From a fresh pack to a used one; and from half the lab's allowance for sag, to twice it.
  battery_volts: [24.4, 25.2]
  battery_sag: [0.4, 1.6]

  # The loss was measured on an older robot, and only to ±90°.
  tilt_loss_scale: [0.5, 1.5]
  # Nothing is known of the wash. A rotor right behind another loses up to about 40 %.
  rotor_wash: [0, 0.4]
  # Up to the most that was measured on another quadrotor.
  rotor_drag: [0.1, 0.55]
  # From one rotor alone, to the most that was measured on quadrotors.
  ground_effect: [1, 8.6]
  # The flight statistics have the estimator's noise in them, so they only bound these.
  thrust_noise: [0, 0.005]
  common_thrust_noise: [0.005, 0.025]
  room_air_speed: [0.1, 0.6]

  # Not measured: from mild to three times what PX4's guide calls strong.
  vibration_scale: [0.3, 3]
  # A board on screws or foam, and a rigid body defined by eye: up to about 1° and 3 mm in all.
  imu_tilt_deg: [-0.6, 0.6]
  mocap_tilt_deg: [-0.6, 0.6]
  mocap_offset: [-0.002, 0.002]
  # A MEMS sensor with the board's own calibration.
  accelerometer_gains: [0.98, 1.02]
  gyro_gains: [0.98, 1.02]
  accelerometer_offset: [-0.15, 0.15]
  gyro_offset: [-0.005, 0.005]
  # Neither the cameras' rate nor their latency is stated, and the poses may come over Wi-Fi.
  mocap_rate: [100, 120]
  mocap_latency: [0, 0.02]
  mocap_jitter: [0, 0.003]
  mocap_loss: [0, 0.05]
