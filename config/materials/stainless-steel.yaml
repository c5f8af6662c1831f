name: stainless steel
density_kg_m3: 7900
heat_capacity_j_kg_k: 500
conductivity_w_m_k: 16
sources:
  density_kg_m3: &source assumed, usual handbook values
  heat_capacity_j_kg_k: *source
  conductivity_w_m_k: *source
