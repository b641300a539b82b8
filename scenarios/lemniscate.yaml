description: A figure of eight that climbs and sinks, while all three angles swing.
plant: measured
script: lemniscate.py
frame: cog
params: {period: 20}
expect:
  position_rmse_m: 0.012
  attitude_rmse_deg: 1
