# A grape as a diffusing sphere of the runs' mean radius, behind a skin that resists. Shrinkage is left out.
# The values to be fitted are assumed. Measurement: Kulkarni et al., doi 10.1002/cjce.24514
name: grapes
period_s: 3600
body:
  shape: sphere
  layers:
    - thickness_m: 0.009
      material:
        density_kg_m3: 190  # of the dry matter
        heat_capacity_j_kg_k: 1500
        conductivity_w_m_k: 0.5
        diffusivity_m2_s: 1e-10
        diffusivity_at_c: 50
        activation_energy_j_mol: 30000
  initial: {temperature_c: 25, moisture: 4.7}
  nodes: 20
  max_step_s: 900
surface:
  heat_transfer_w_m2_k: 15
  evaporation: linear
  mass_transfer_m_s: 5e-8
  mass_transfer_at_c: 50
  equilibrium_moisture: 0.2
signals:
  air_temperature: {column: air_T_C}
  moisture_ratio: {column: MR, use: score}
