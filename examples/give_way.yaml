# yaml-language-server: $schema=../docs/scenario.schema.json
description: Step 30 cm out of the way of a push.
script: give_way.py
params: {threshold_n: 3}
pushes:
  - {t: 1, seconds: 1, force: [0, 5, 0], ramp: 0.5}
expect:  # at rest in its new place, once the push is over
  from: 3.5
  max_position_error_m: 0.02
