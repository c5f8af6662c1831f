# Soybeans on a belt under three infrared zones. The bean is published; the machine is assumed.
# Units are in the keys; otherwise °C, seconds, m/s, percent, and kg of water per kg of dry matter.
name: soy-micronizer
title: Soybean micronizer
period_s: 1

body:
  shape: sphere
  layers:
    - {thickness_m: 0.0035, material: soybean}
  initial: {temperature_c: 20, moisture: 0.12}  # of the feed; the filter tracks its moisture
  nodes: 12
  grading: 0.88
  max_step_s: 3
surface:
  heat_transfer_w_m2_k: 15
  emissivity: 0.3
  evaporation: linear
  mass_transfer_m_s: 1e-4
  equilibrium_moisture: 0.05  # an air_humidity signal replaces this, through the bean's isotherm
infrared:
  flux_w_m2: 30000  # at 100% and the rated distance
  rated_distance_m: 0.15
  emitter_distance_m: 0.15
  absorptivity: 0.76
  attenuation_per_m: 500
  electric_kw: 24  # per zone
belt:
  length_m: 3
  width_m: 0.6
  zones: 3
  loading_kg_m2: 2.9  # one layer; for more, add bed_depth_m
  air_kw_per_k: 0.1
  hold_s: 1800  # in a bin after the belt
  hold_temperature_c: 110

# How well each constant is known. `drytwin calibrate` rewrites these.
constants:
  size: {sd: 0.04}
  attenuation: {sd: 0.22}
  # Pyrometers cannot tell these apart from the emitters and the feed, so the filter only carries their doubt.
  density: {held: true}
  diffusivity: {held: true}
  activation_energy: {held: true}
  equilibrium_moisture: {held: true}
  mass_transfer: {held: true}
  emissivity: {held: true}
  inner_evaporation: {sd: 0.1}
  urease_inactivation_rate: {sd: 0.2}
model_error: {core_temperature: 0.5, max_temperature: 0.5, moisture: 0.002}

devices:
  thermostat: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, profile: eurotherm-3200}
  # saving_off says that the controller's parameter SP.r is off. Otherwise each write wears its memory.
  emitters_1: {protocol: modbus-tcp, host: 127.0.0.1, port: 5021, unit_id: 1, profile: gefran-gfx4-ir, saving_off: true}
  emitters_2: {protocol: modbus-tcp, host: 127.0.0.1, port: 5021, unit_id: 2, profile: gefran-gfx4-ir, saving_off: true}
  emitters_3: {protocol: modbus-tcp, host: 127.0.0.1, port: 5021, unit_id: 3, profile: gefran-gfx4-ir, saving_off: true}
  drive: {protocol: modbus-tcp, host: 127.0.0.1, port: 5022, profile: altivar-320}
  plc: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

# In a log, each signal is the column of its own name unless it has a `column`.
signals:
  air_temperature: {device: thermostat, point: process_value, min: -20, max: 300}
  belt_speed: {device: drive, point: speed, gain: 0.0016, max: 0.5}  # m/s for each Hz
  emitter_power_1: {device: plc, node: "ns=2;s=Zone1.Power"}
  emitter_power_2: {device: plc, node: "ns=2;s=Zone2.Power"}
  emitter_power_3: {device: plc, node: "ns=2;s=Zone3.Power"}
  feed_temperature: {device: plc, node: "ns=2;s=Feed.Temperature", min: -30, max: 100}
  surface_temperature_1: {device: plc, node: "ns=2;s=Zone1.Pyrometer", sd: 0.8, lag_s: 1, min: -30, max: 400}
  surface_temperature_2: {device: plc, node: "ns=2;s=Zone2.Pyrometer", sd: 0.8, lag_s: 1, min: -30, max: 400}
  surface_temperature_3: {device: plc, node: "ns=2;s=Zone3.Pyrometer", sd: 0.8, lag_s: 1, min: -30, max: 400}
  lab_moisture: {device: plc, node: "ns=2;s=Lab.Moisture", sd: 0.003, min: 0, max: 0.6}
  lab_urease_inactivation: {sd: 0.02}  # typed in at the screen

# max_move is the most that a setpoint changes within control.every_s. Emitters go to `fallback` if the belt stops.
actuators:
  emitter_power_1: {device: emitters_1, point: power, min: 0, max: 100, usual: 75, max_move: 10, dead_band: 0.2, lag_s: 1.5, fallback: 0}
  emitter_power_2: {device: emitters_2, point: power, min: 0, max: 100, usual: 75, max_move: 10, dead_band: 0.2, lag_s: 1.5, fallback: 0}
  emitter_power_3: {device: emitters_3, point: power, min: 0, max: 100, usual: 75, max_move: 10, dead_band: 0.2, lag_s: 1.5, fallback: 0}
  belt_speed:
    {device: drive, point: speed_reference, gain: 0.0016, min: 0.02, max: 0.08, usual: 0.0353, max_move: 0.002, dead_band: 0.0002, lag_s: 2}
  air_temperature: {device: thermostat, point: setpoint, min: 40, max: 120, usual: 80, max_move: 5, dead_band: 0.5, lag_s: 45}
heartbeat: {device: plc, node: "ns=2;s=Twin.Heartbeat"}

control:
  objective: hold  # or least-energy, most-throughput
  targets: {core_temperature: 150}
  limits:
    core_temperature: {min: 145, max: 155}
    urease_inactivation: {min: 0.9, margin_sd: 1, margin: 0.01}
    max_temperature: {max: 160}  # of any part of any bean on the belt
  every_s: 5
  horizon_s: 180
  ahead_s: 100
  steps: 12
  knots: 3
  watchdog_s: 10
recipes:
  standard: {emitter_power_1: 75, emitter_power_2: 75, emitter_power_3: 75, belt_speed: 0.0353, air_temperature: 80, core_temperature: 150}
  gentle: {emitter_power_1: 62, emitter_power_2: 62, emitter_power_3: 62, belt_speed: 0.029, air_temperature: 80, core_temperature: 149}

overview: [moisture, urease_inactivation, max_temperature, trypsin_inhibitor_after_hold, koh_solubility_after_hold, throughput, specific_energy]
labels:
  core_temperature: Exit core temperature
  max_temperature: Hottest point

simulation: {kind: micronizer}  # what stands behind `drytwin emulate`, `demo` and `trial`
mqtt: {host: 127.0.0.1, port: 1883}
# influxdb: {url: "http://127.0.0.1:8086", org: plant, bucket: drytwin, token: {env: INFLUX_TOKEN}}
