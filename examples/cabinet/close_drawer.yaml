description: Push a drawer shut, gently enough that the can in it stays where it stands.
world: cabinet.sdf
plant: measured
scatter:
  - {model: cabinet, shift: [0, 0, -0.005], offset_m: 0.005, spin_deg: 2}
compliance: {stiffness: [null, null, 150], press: [0, 0, 0], travel: 0.12}
script: close_drawer.py
params: {shut_n: 9}
object: cabinet::slide
metrics: metrics.py
expect:
  closed_m: {metric: final_position, of: cabinet::slide, min: 0.195}
  peak_contact_force_n: {max: 35}  # the drawer meets its stop at 6 cm/s
  clearance_m: {min: 0.05}
  can_slip_m: {max: 0.005}
