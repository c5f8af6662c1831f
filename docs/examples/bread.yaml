# The crumb of a loaf as a cylinder, between a probe's sensor near the crust (T6) and its deepest (T1).
# The loaf's size is unknown, so every value here is assumed and the fitted conductivities hold for this radius only.
# Measurement: github.com/sverzijl/oven_logging
name: bread
period_s: 5
body:
  shape: cylinder
  layers:
    - thickness_m: 0.035
      material:
        density_kg_m3: 400
        heat_capacity_j_kg_k: 2600
        conductivity_w_m_k: 0.1
        vapour_conductivity_w_m_k: 1  # water evaporates on a pore's warm side and condenses on its cold side
  initial: {temperature_c: 35.5}
surface: {temperature: held}
signals:
  air_temperature: {column: T6}
  core_temperature: {column: T1, use: score}
