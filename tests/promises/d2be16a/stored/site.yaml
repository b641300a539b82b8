# One lab's set-up. Lengths are in metres; the world frame has z up and the floor at 0.
format: 1
port: /dev/flight_controller
volume:                   # for the centre of gravity: leave 0.5 m and room to stop beyond it
  low: [-1.0, -1.0, -0.1]
  high: [1.0, 1.0, 1.8]
mocap:
  server: 192.0.2.1       # change this to the address of the computer that runs Motive
  multicast_group: null   # null for unicast; Motive's multicast group is 239.255.42.99
  interface: null         # this computer's address on that network, if it has several
  command_port: 1510
  data_port: 1511
  rigid_body: 1           # the streaming id
  up: y                   # Motive's up axis: y or z
  latency_s: 0.01         # from exposure to arrival; used only if Motive does not stamp exposures
  network_latency_s: 0    # from sending to arrival, if it does. `beetle board check` estimates it
  marker_offset:          # the rigid body's origin and axes, in the frame of the IMU
    position: [0, 0, 0]
    rpy_deg: [0, 0, 0]
servo_zero_ticks: [2048, 2048, 2048, 2048]   # where each rotor thrusts straight up
battery_warning_volts: 23.0
# On the robot's own computer, have it land when `beetle board heartbeat` falls silent:
# operator:
#   address: 192.0.2.2    # of the robot's computer, on the operator's network
#   port: 15100
#   key_file: operator.key   # beside this file; `beetle board key` makes it
#   timeout_s: 1.0
motors:                   # leave this out to use the lab's table, shown here
  min_duty: 0.5
  max_duty: 0.9
  force_landing_thrust: 6.0
  rows:                   # duty in percent from thrust / 10 N, lowest power first
    - volts: 25.09
      max_thrust: 24.402
      polynomial: [51.90014589, 32.37351102, -14.0532457, 2.97877161, 0.0]
    - volts: 24.14
      max_thrust: 22.7408
      polynomial: [51.80790765, 35.30631205, -16.7008132, 3.79791642, 0.0]
    - volts: 23.23
      max_thrust: 21.6353
      polynomial: [51.92626194, 36.88290715, -17.92885378, 4.22756569, 0.0]
    - volts: 22.33
      max_thrust: 20.1849
      polynomial: [51.81942204, 39.77248596, -20.63203999, 5.16221759, 0.0]
    - volts: 21.4
      max_thrust: 18.7075
      polynomial: [52.00842335, 42.80435622, -24.10320159, 6.54431964, 0.0]
