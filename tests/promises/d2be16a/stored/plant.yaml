# Fitted by `beetle fit` to runs/identify
# Beside each figure stands its 95 % interval.
format: 1
base: measured
accelerometer_gains: [1.01002, 0.99019, 1.00365]  # 1.00927 to 1.01078, 0.98946 to 0.99092, 1.00012 to 1.00718
accelerometer_noise: 0.0496  # 0.0452 to 0.0536
accelerometer_offset: [0.0774, -0.0975, 0.1073]  # 0.0709 to 0.0839, -0.1038 to -0.0911, 0.0817 to 0.1329
accelerometer_vibration: 0.395  # 0.37 to 0.419
battery_drain_per_minute: 0.302  # 0.291 to 0.314
battery_sag: 0.798  # 0.787 to 0.809
battery_volts: 24.8  # 24.79 to 24.81
cog_offset: [0, -0.00511, 0.00233]  # -0.00025 to 0.00024, -0.00539 to -0.00483, 0.00207 to 0.00259
command_delay: 0.0102  # 0.0079 to 0.0125
common_thrust_noise: 0.013  # 0.0101 to 0.0154
ground_effect: 1.2  # 0 to 4.8
gyro_gains: [0.9866, 1.0064, 1.0058]  # 0.9824 to 0.9908, 1.0021 to 1.0106, 1.0016 to 1.0099
gyro_noise: 0.00505  # 0.00459 to 0.00547
gyro_offset: [0.00289, -0.00199, 0.00207]  # 0.00262 to 0.00315, -0.00235 to -0.00164, 0.00188 to 0.00227
gyro_vibration: 0.0195  # 0.0182 to 0.0206
imu_lag_scale: 0.987  # 0.934 to 1.04
imu_tilt_deg: [0.474, -0.237, 0.288]  # 0.214 to 0.734, -0.492 to 0.019, 0.058 to 0.517
inertia_scale: 1.097  # 1.074 to 1.12
mass_scale: 1.0005  # 0.9965 to 1.0045
mocap_angle_noise: 0.002008  # 0.001959 to 0.002057
mocap_delay: 0.005  # 0.003 to 0.007
mocap_jitter: 0.001  # 0.0007 to 0.00123
mocap_latency: 0.0078  # 0.0067 to 0.009
mocap_loss: 0.0101  # 0.0078 to 0.0123
mocap_offset: [0.0022, -0.0012, 0.0022]  # -0.0003 to 0.0047, -0.0037 to 0.0013, -0.0001 to 0.0044
mocap_position_noise: 0.000507  # 0.000493 to 0.000521
mocap_rate: 120  # 119.9 to 120.1
mocap_tilt_deg: [0.879, 0.353, 0.529]  # 0.615 to 1.142, 0.094 to 0.612, 0.297 to 0.761
room_air_speed: 0.423  # 0.259 to 0.539
rotor_axial_drag: 0.162  # 0.102 to 0.222
rotor_braking_scale: 0.857  # 0.823 to 0.891
rotor_drag: 0.294  # 0.263 to 0.326
rotor_gains: [1.019, 1.013, 1.006, 1.018]  # 1.004 to 1.034, 0.998 to 1.028, 0.991 to 1.02, 1.003 to 1.033
rotor_inertia_scale: 0.964  # 0.94 to 0.988
rotor_lag: 0.0398  # 0.0385 to 0.0411
rotor_wash: 0.309  # 0.293 to 0.324
rpm_noise: 0.00757  # 0.00709 to 0.00803
rpm_reading_delay: 0.0101  # 0.0076 to 0.0127
rpm_reading_rate: 67  # 66 to 68
servo_acceleration: 229  # 189 to 269
servo_dead_time: 0.0116  # 0.008 to 0.0152
servo_lag: 0.0109  # 0.0069 to 0.0149
servo_play: [0.0082, 0.0076, 0.008, 0.0073]  # 0.006 to 0.0104, 0.0054 to 0.0098, 0.0058 to 0.0101, 0.0052 to 0.0095
servo_reading_delay: 0.0085  # 0.0064 to 0.0106
servo_reading_rate: 100  # 98.5 to 100
servo_speed_scale: 0.968  # 0.954 to 0.983
servo_sticking: [0.01348, 0.02454, 0.0144, 0.01353]  # 0.01267 to 0.01428, 0.02373 to 0.02535, 0.01359 to 0.01521, 0.01272 to 0.01434
servo_zeros_deg: [2.51, 0.76, -1.88, -0.38]  # 1.98 to 3.05, 0.36 to 1.17, -2.16 to -1.6, -0.77 to 0
thrust_noise: 0.0025  # 0.00186 to 0.003
thrust_per_volt: 0.01  # the prior: not shown by the logs
tilt_loss_scale: 1.007  # 0.962 to 1.053
# `beetle tune` draws from these. They take the mass for exact.
intervals:
  accelerometer_gains: [[1.00927, 1.01078], [0.98946, 0.99092], [1.00012, 1.00718]]
  accelerometer_noise: [0.0452, 0.0536]
  accelerometer_offset: [[0.0709, 0.0839], [-0.1038, -0.0911], [0.0817, 0.1329]]
  accelerometer_vibration: [0.3702, 0.4185]
  battery_drain_per_minute: [0.2911, 0.3139]
  battery_sag: [0.7873, 0.8094]
  battery_volts: [24.79, 24.81]
  cog_offset: [[-0.00025, 0.00024], [-0.00539, -0.00483], [0.00207, 0.00259]]
  command_delay: [0.0079, 0.0125]
  common_thrust_noise: [0.0101, 0.0154]
  ground_effect: [0, 4.8367]
  gyro_gains: [[0.9824, 0.9908], [1.0021, 1.0106], [1.0016, 1.0099]]
  gyro_noise: [0.00459, 0.00547]
  gyro_offset: [[0.00262, 0.00315], [-0.00235, -0.00164], [0.00188, 0.00227]]
  gyro_vibration: [0.0182, 0.0206]
  imu_lag_scale: [0.9337, 1.0404]
  imu_tilt_deg: [[0.2138, 0.7336], [-0.4924, 0.0193], [0.058, 0.5175]]
  inertia_scale: [1.074, 1.1197]
  mocap_angle_noise: [0.001959, 0.002057]
  mocap_delay: [0.003, 0.007]
  mocap_jitter: [0.0007, 0.00123]
  mocap_latency: [0.0067, 0.009]
  mocap_loss: [0.0078, 0.0123]
  mocap_offset: [[-0.0003, 0.0047], [-0.0037, 0.0013], [-0.0001, 0.0044]]
  mocap_position_noise: [0.000493, 0.000521]
  mocap_rate: [119.9, 120.1]
  mocap_tilt_deg: [[0.6155, 1.1419], [0.0945, 0.6117], [0.2971, 0.7608]]
  room_air_speed: [0.2595, 0.5393]
  rotor_axial_drag: [0.1016, 0.2217]
  rotor_braking_scale: [0.8234, 0.8907]
  rotor_drag: [0.263, 0.3258]
  rotor_gains: [[1.013, 1.0254], [1.0061, 1.0194], [0.9994, 1.0117], [1.0118, 1.0241]]
  rotor_inertia_scale: [0.9405, 0.9879]
  rotor_lag: [0.0385, 0.0411]
  rotor_wash: [0.2935, 0.3237]
  rpm_noise: [0.00709, 0.00803]
  rpm_reading_delay: [0.0076, 0.0127]
  rpm_reading_rate: [66.0001, 68.0001]
  servo_acceleration: [188.5941, 268.6596]
  servo_dead_time: [0.008, 0.0152]
  servo_lag: [0.0069, 0.0149]
  servo_play: [[0.006, 0.0104], [0.0054, 0.0098], [0.0058, 0.0101], [0.0052, 0.0095]]
  servo_reading_delay: [0.0064, 0.0106]
  servo_reading_rate: [98.5, 100]
  servo_speed_scale: [0.9536, 0.9831]
  servo_sticking: [[0.01267, 0.01428], [0.02373, 0.02535], [0.01359, 0.01521], [0.01272, 0.01434]]
  servo_zeros_deg: [[1.9761, 3.0475], [0.3596, 1.1681], [-2.1612, -1.6034], [-0.766, 0.0037]]
  thrust_noise: [0.00186, 0.003]
  tilt_loss_scale: [0.9622, 1.0527]
