name: rapeseed
density_kg_m3: 620
heat_capacity_j_kg_k: 2700
water_heat_capacity_j_kg_k: 0
conductivity_w_m_k: 0.2225
latent_heat_j_kg: 2452160
diffusivity_m2_s: 1.324e-10
diffusivity_at_c: 119.85
activation_energy_j_mol: 20000
thermodiffusion_per_k: 0.00122
inner_evaporation: 1
isotherm: {law: henderson, k: 5.056e-4, c: 40.1204, n: 1.5702}
valid_temperature_c: [0, 165]
valid_moisture: [0.03, 0.3]
sources:
  density_kg_m3: &paper published, rapeseed paper on Luikov's equations
  heat_capacity_j_kg_k: *paper
  water_heat_capacity_j_kg_k: the published heat capacity includes the water
  conductivity_w_m_k: *paper
  latent_heat_j_kg: *paper
  diffusivity_m2_s: *paper
  diffusivity_at_c: *paper
  activation_energy_j_mol: assumed; the paper has one steam temperature and a constant diffusivity
  thermodiffusion_per_k: *paper
  inner_evaporation: *paper
  isotherm: ASABE D245 as quoted by open-source projects; checked only near storage temperatures
  valid_temperature_c: assumed
  valid_moisture: assumed
