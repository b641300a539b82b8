description: Through a slot that is narrower than the level robot, on a planned route.
world: slot.sdf
plant: measured
path:
  - {t: 0, position: [0, 0, 1.2]}
  - {t: 12, position: [4, 0, 1.2], planned: true}
  - {t: 13}
expect:
  clearance_m: {min: 0.03}
  peak_contact_force_n: {max: 0}
