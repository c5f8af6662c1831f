name: condensed milk
density_kg_m3: 1290
heat_capacity_j_kg_k: 2260.9
conductivity_w_m_k: 0.267
valid_temperature_c: [-15, 60]
sources:
  density_kg_m3: &source published, condensed-milk pallet paper
  heat_capacity_j_kg_k: *source
  conductivity_w_m_k: *source
  valid_temperature_c: assumed; it freezes near the lower end, and the model has no freezing
