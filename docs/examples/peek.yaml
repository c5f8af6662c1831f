# A PEEK rod moved between baths of 0 and 80 °C, with handbook values.
# Its log has no header: seconds, centre, bath. Measurement: github.com/Hello-World123456789/Thermal-Diffusivity
name: peek-rod
body:
  shape: cylinder
  layers:
    - thickness_m: 0.01285
      material: {density_kg_m3: 1300, heat_capacity_j_kg_k: 1100, conductivity_w_m_k: 0.25}
  initial: {temperature_c: 20}
surface: {heat_transfer_w_m2_k: 500}
signals:
  air_temperature: {column: 3}
  core_temperature: {column: 2, use: score}
