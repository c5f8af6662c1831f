# Kaowool board under a cone heater, with published properties and nothing fitted.
# Assumed: the front's free convection, an insulated back, and the heat capacity at 980 °C for all temperatures.
# Measurement: NIST, in github.com/MaCFP/matl-db
name: radiant-slab
body:
  shape: slab
  layers:
    - thickness_m: 0.0286
      material:
        density_kg_m3: 256
        heat_capacity_j_kg_k: 1070
        conductivity_w_m_k: {260: 0.0576, 538: 0.085, 816: 0.125, 1093: 0.183}
  initial: {temperature_c: 17}
  probes: {temperature_6mm: 0.00572, temperature_11mm: 0.01144, temperature_17mm: 0.01716}
surface: {heat_transfer_w_m2_k: 10, emissivity: 0.95, wall_temperature_c: 16}
infrared: {flux_w_m2: 50000, absorptivity: 0.95}
headline: temperature_6mm
signals:
  air_temperature: {value: 16}
  emitter_power: {value: 100}
  temperature_6mm: {column: Temperature_x_5-72mm, use: score}
  temperature_11mm: {column: Temperature_x_11-44mm, use: score}
  temperature_17mm: {column: Temperature_x_17-16mm, use: score}
