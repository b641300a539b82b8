base: default
nmpc:
  weights: {position: [4000, 4000, 4000]}
  limits: {velocity: 6, rate: 14}
