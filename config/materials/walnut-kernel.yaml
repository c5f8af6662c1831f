name: walnut kernel
density_kg_m3: 330
heat_capacity_j_kg_k: 1900
conductivity_w_m_k: 0.15
latent_heat_j_kg: 2.44e6
diffusivity_m2_s: 2.5e-6
activation_energy_j_mol: 22000
isotherm: {law: henderson, k: 2.63e-4, c: 50, n: 1.8}
valid_temperature_c: [0, 60]
valid_moisture: [0.02, 1]
sources:
  density_kg_m3: assumed
  heat_capacity_j_kg_k: assumed
  conductivity_w_m_k: assumed
  latent_heat_j_kg: steam tables at 25 °C
  diffusivity_m2_s: &range chosen within the range in Man et al. 2024
  activation_energy_j_mol: *range
  isotherm: assumed, and the same for kernel and shell
  valid_temperature_c: assumed
  valid_moisture: assumed
