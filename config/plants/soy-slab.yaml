# The slab of the soybean paper, for its table of belt speed by power. It has no devices: use `simulate` and `sweep`.
# Units are in the keys; otherwise °C, seconds, m/s, percent, and kg of water per kg of dry matter.
name: soy-slab
title: Soybean slab of the published table

body:
  shape: slab
  layers:
    - thickness_m: 0.005
      # The table follows from the dry matter's heat capacity alone, and not from the paper's text.
      material: {extends: soybean, water_heat_capacity_j_kg_k: 0, inner_evaporation: 1}
  initial: {temperature_c: 24.85, moisture: 0.2}
  nodes: 121
  grading: 0.9
  max_step_s: 0.25
surface: &held {temperature: held, evaporation: held, equilibrium_moisture: 0.05}
bottom: *held
infrared:  # 100% is 1000 W on 0.1 m²; the area is recovered from the table
  flux_w_m2: 10000
  absorptivity: 1
  attenuation_per_m: 500
  electric_kw: 1
belt: {length_m: 3, width_m: 0.03333, loading_kg_m2: 3.9, parcels_per_zone: 30}

signals:
  air_temperature: {usual: 59.85}  # at which both faces are held
  belt_speed: {usual: 0.1}
  emitter_power: {usual: 100}

headline: max_temperature
overview: [moisture, drying_efficiency]
labels:
  max_temperature: Hottest point
caveats:
  - The paper's moisture loss and efficiency are about twice these, because it counts its two boundary nodes as dried slices.
