description: Through a slot and back, by a script that plans in flight.
world: slot.sdf
plant: measured
script: there_and_back.py
expect:
  clearance_m: {min: 0.03}
  peak_contact_force_n: {max: 0}
