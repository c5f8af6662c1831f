# Rapeseed in superheated steam, in a drum whose speed sets the residence time. The seed is published; the drum is assumed.
# Units are in the keys; otherwise °C, seconds, and kg of water per kg of dry matter.
name: rapeseed-drum
title: Rapeseed drum dryer
period_s: 5

body:
  shape: sphere
  layers:
    - {thickness_m: 0.0018, material: rapeseed}
  initial: {temperature_c: 19.85, moisture: 0.1749}  # of the feed; the filter tracks its moisture
  nodes: 20
  grading: 0.9
  max_step_s: 30
surface:
  heat_transfer_w_m2_k: 106.4  # the paper prints 0.1064
  evaporation: linear
  mass_transfer_m_s: 3.775e-7
  mass_transfer_at_c: 119.85
  equilibrium_moisture: 0.096
drum: {holdup_kg: 500, base_kw: 2, air_kw_per_k: 0.05}

# How well each constant is known. `drytwin calibrate` rewrites these.
constants:
  size: {sd: 0.08}
  activation_energy: {sd: 0.25}
  feed_moisture: {sd: 0.06, drift_sd: 0.08, drift_s: 14400}
model_error: {core_temperature: 0.2}

devices:
  thermostat: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, profile: eurotherm-3200}
  plc: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

# In a log, each signal is the column of its own name unless it has a `column`.
signals:
  steam_temperature: {device: thermostat, point: process_value, min: 0, max: 300}
  residence_time: {device: plc, node: "ns=2;s=Drum.Residence"}
  feed_temperature: {device: plc, node: "ns=2;s=Feed.Temperature", sd: 0.15, min: -30, max: 100}
  surface_temperature: {device: plc, node: "ns=2;s=Exit.Pyrometer", sd: 0.5, lag_s: 1, bias_sd: 0.2, min: -30, max: 300}
  moisture: {device: plc, node: "ns=2;s=Exit.Moisture", sd: 0.002, min: 0, max: 0.6}
  lab_moisture: {device: plc, node: "ns=2;s=Lab.Moisture", sd: 0.003, min: 0, max: 0.6}

actuators:
  steam_temperature: {device: thermostat, point: setpoint, min: 105, max: 160, usual: 119.85, max_move: 3, dead_band: 0.2, lag_s: 45}
  residence_time: {device: plc, node: "ns=2;s=Drum.ResidenceSetpoint", min: 600, max: 7200, usual: 3600, max_move: 200, dead_band: 10}
heartbeat: {device: plc, node: "ns=2;s=Twin.Heartbeat"}

control:
  objective: hold  # or least-energy, most-throughput
  targets: {moisture: 0.12}  # 10.7% wet basis
  limits:
    moisture: {min: 0.1138, max: 0.1263}  # half a point either way
    max_temperature: {max: 140, margin: 0.5}  # assumed
  every_s: 60
  horizon_s: 9000
  ahead_s: 4500
  proposal_s: 1200
  watchdog_s: 120
recipes:
  standard: {steam_temperature: 119.85, residence_time: 3600, moisture: 0.12}

overview: [moisture, core_moisture, surface_moisture, surface_temperature, throughput, specific_energy]
labels:
  core_temperature: Exit core temperature
  moisture: Outlet moisture
  max_temperature: Hottest point
caveats:
  - Steam that condenses on cold seed is left out.

simulation: {kind: drum}  # what stands behind `drytwin emulate`, `demo` and `trial`
mqtt: {host: 127.0.0.1, port: 1883}
# influxdb: {url: "http://127.0.0.1:8086", org: plant, bucket: drytwin, token: {env: INFLUX_TOKEN}}
