format: 1
base: whole_default.yaml
nmpc:
  limits: {velocity: 2.0}
