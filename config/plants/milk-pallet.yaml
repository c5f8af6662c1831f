# A pallet of canned sweetened condensed milk in a container. The stack is published; any other stack of layers will do.
# Units are in the keys; otherwise °C and seconds.
name: milk-pallet
title: Condensed milk pallet
period_s: 60

body:
  shape: slab
  layers:  # from the bottom up
    - {thickness_m: 0.022, material: wood, product: false}
    - {thickness_m: 0.004, material: carton, product: false}
    - &milk {thickness_m: 0.237, material: condensed-milk}
    - &carton {thickness_m: 0.008, material: carton, product: false}
    - *milk
    - *carton
    - *milk
    - *carton
    - *milk
    - *carton
    - *milk
    - *carton
    - *milk
    - {thickness_m: 0.004, material: carton, product: false}
  initial: {temperature_c: 5}
  probes: {top_box_temperature: 0.1225, middle_temperature: 0.735}  # metres below the top
  max_step_s: 1800
surface: {free_convection_length_m: 0.214}
bottom: {free_convection_length_m: 0.214}

# How well each constant is known. `drytwin calibrate` rewrites these.
constants:
  heat_capacity: {sd: 0.25}
  conductivity: {sd: 0.25}
  heat_transfer: {drift_sd: 0.25, drift_s: 2000000}
  bottom_heat_transfer: {drift_sd: 0.25, drift_s: 2000000}
# The deep layers' start is inferred from the faces, which may have warmed before the twin began.
model_error: {core_temperature: 0.7, max_temperature: 0.3, min_temperature: 0.7, mean_temperature: 0.5}

devices:
  thermostat: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, profile: eurotherm-3200}
  plc: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

# In a log, each signal is the column of its own name unless it has a `column`.
signals:
  air_temperature: {device: thermostat, point: process_value, min: -60, max: 90}
  # A reading of a slow stack can stand still for hours without being frozen.
  surface_temperature: {device: plc, node: "ns=2;s=Pallet.Top", sd: 0.4, bias_sd: 0.2, min: -60, max: 90, frozen_s: 43200}
  bottom_temperature: {device: plc, node: "ns=2;s=Pallet.Bottom", sd: 0.4, bias_sd: 0.2, min: -60, max: 90, frozen_s: 43200}

actuators:
  air_temperature: {device: thermostat, point: setpoint, min: 0, max: 35, usual: 15, max_move: 5, dead_band: 0.3}
heartbeat: {device: plc, node: "ns=2;s=Twin.Heartbeat"}

control:
  objective: hold
  limits:
    max_temperature: {max: 25}
  every_s: 1800
  horizon_s: 864000
  proposal_s: 21600
  watchdog_s: 1800
recipes:
  chilled: {air_temperature: 5}
  standard: {air_temperature: 15}

headline: max_temperature
overview: [min_temperature, mean_temperature, core_temperature, top_box_temperature]
labels:
  max_temperature: Warmest milk
  min_temperature: Coldest milk
  mean_temperature: Mean of the milk
  surface_temperature: Top face
  bottom_temperature: Bottom face
  top_box_temperature: Middle of the top box
caveats:
  - The sides are taken as insulated, so corner cans change sooner than shown.
  - The model has no freezing.

simulation: {kind: pallet}  # what stands behind `drytwin emulate`, `demo` and `trial`
mqtt: {host: 127.0.0.1, port: 1883}
# influxdb: {url: "http://127.0.0.1:8086", org: plant, bucket: drytwin, token: {env: INFLUX_TOKEN}}
