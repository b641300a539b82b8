description: A figure of eight that climbs and sinks, while all three angles swing.
script: lemniscate.py
frame: cog
params: {period: 20}
expect:
  position_rmse_m: 0.015
  attitude_rmse_deg: 1
