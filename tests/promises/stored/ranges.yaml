# Plant errors well past those of the realistic plant. Each is drawn evenly from [low, high],
# and each part of a vector on its own.
format: 1
plant:
  mass_scale: [0.9, 1.1]
  cog_offset: [-0.015, 0.015]
  rotor_gains: [0.9, 1.1]
  servo_zeros_deg: [-3, 3]
  servo_lag_scale: [1, 2]
  command_delay: [0, 0.03]
  noise_scale: [1, 3]
