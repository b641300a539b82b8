# A tuning, for --tuning: the default one, but allowed 2 m/s.
base: default
nmpc:
  limits: {velocity: 2.0}
