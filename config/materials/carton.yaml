name: carton
density_kg_m3: 122
heat_capacity_j_kg_k: 1150
conductivity_w_m_k: 0.070
sources:
  density_kg_m3: &source published, condensed-milk pallet paper
  heat_capacity_j_kg_k: *source
  conductivity_w_m_k: *source
