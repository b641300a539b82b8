# No markers, so the truth is given in the IMU's own frame.
base: measured
mocap_offset: [0, 0, 0]
mocap_tilt_deg: [0, 0, 0]
