# Only the isotherm has a source. Calibrate the rest before relying on it.
name: barley
density_kg_m3: 1100
heat_capacity_j_kg_k: 1400
conductivity_w_m_k: 0.16
latent_heat_j_kg: 2.44e6
diffusivity_m2_s: 5e-11
diffusivity_at_c: 40
activation_energy_j_mol: 30000
isotherm: {law: henderson, k: 2.2919e-5, c: 195.267, n: 2.0123}
valid_temperature_c: [0, 60]
valid_moisture: [0.05, 0.4]
sources:
  density_kg_m3: assumed
  heat_capacity_j_kg_k: assumed
  conductivity_w_m_k: assumed
  latent_heat_j_kg: steam tables at 25 °C
  diffusivity_m2_s: assumed
  diffusivity_at_c: assumed
  activation_energy_j_mol: assumed
  isotherm: ASABE D245 as quoted by open-source projects; checked only near storage temperatures
  valid_temperature_c: assumed
  valid_moisture: assumed
