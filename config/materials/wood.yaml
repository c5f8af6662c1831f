name: wood
density_kg_m3: 500
heat_capacity_j_kg_k: 1550
conductivity_w_m_k: 0.150
sources:
  density_kg_m3: &source published, condensed-milk pallet paper
  heat_capacity_j_kg_k: *source
  conductivity_w_m_k: *source
