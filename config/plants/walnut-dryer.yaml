# A batch of walnuts in a vibrated bed with warm air from below. The nut's constants and the machine are assumed.
# Units are in the keys; otherwise °C, seconds, m/s, percent, and kg of water per kg of dry matter.
name: walnut-dryer
title: Walnut dryer
period_s: 10

body:
  shape: sphere
  layers:
    - {thickness_m: 0.0153, material: walnut-kernel}
    - {thickness_m: 0.0017, material: walnut-shell, product: false}
  initial: {temperature_c: 15, moisture: 0.667}  # 40% wet basis
  nodes: 16
  max_step_s: 600
surface: {heat_transfer_w_m2_k: 25, evaporation: vapour}  # at 1 m/s without vibration
bed: {depth_m: 0.5, area_m2: 2, porosity: 0.45, vibration_gain: 0.4, ambient_c: 15, fan_kw: 0.4, vibration_kw: 0.5}

# How well each constant is known. `drytwin calibrate` rewrites these.
constants:
  size: {sd: 0.08}
  density: {sd: 0.2}
  heat_capacity: {sd: 0.2}
  initial_moisture: {sd: 0.15}
  # These stand for more than one number each, so what is learnt in a batch's first hours is not final.
  diffusivity: {drift_sd: 0.3, drift_s: 300000}
  equilibrium_moisture: {drift_sd: 0.05, drift_s: 300000}
model_error: {core_temperature: 0.15, max_temperature: 0.15, moisture: 0.008}

devices:
  thermostat: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, profile: eurotherm-3200}
  fan: {protocol: modbus-tcp, host: 127.0.0.1, port: 5022, unit_id: 1, profile: altivar-320}
  vibrator: {protocol: modbus-tcp, host: 127.0.0.1, port: 5022, unit_id: 2, profile: altivar-320}
  inlet_probe: {protocol: modbus-tcp, host: 127.0.0.1, port: 5023, unit_id: 1, profile: vaisala-hmp110}
  exhaust_probe: {protocol: modbus-tcp, host: 127.0.0.1, port: 5023, unit_id: 2, profile: vaisala-hmp110}
  plc: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

# In a log, each signal is the column of its own name unless it has a `column`.
signals:
  air_temperature: {device: thermostat, point: process_value, sd: 0.15, min: -20, max: 120}
  air_humidity: {device: inlet_probe, point: humidity, sd: 0.5, usual: 28}
  air_speed: {device: fan, point: speed, gain: 0.04, sd: 0.01}  # m/s for each Hz
  vibration: {device: vibrator, point: speed, gain: 2}
  exhaust_temperature: {device: exhaust_probe, point: temperature, sd: 0.25, bias_sd: 0.05, min: -20, max: 120}
  exhaust_humidity: {device: exhaust_probe, point: humidity, sd: 0.8, bias_sd: 0.3}
  shell_temperature: {device: plc, node: "ns=2;s=Bed.Pyrometer", sd: 0.3, bias_sd: 0.05, min: -20, max: 120}  # on top
  lab_moisture: {sd: 0.005, min: 0, max: 2}  # the bed's mean, typed in at the screen

actuators:
  air_temperature: {device: thermostat, point: setpoint, min: 20, max: 45, usual: 27, max_move: 5, dead_band: 0.05, lag_s: 45}
  air_speed: {device: fan, point: speed_reference, gain: 0.04, min: 0.5, max: 2, usual: 1, max_move: 0.3, dead_band: 0.02, lag_s: 30}
  vibration: {device: vibrator, point: speed_reference, gain: 2, min: 0, max: 100, usual: 50, max_move: 25, dead_band: 2}
heartbeat: {device: plc, node: "ns=2;s=Twin.Heartbeat"}

control:
  objective: shortest-batch  # or least-energy
  targets: {moisture: 0.1111}  # 10% wet basis
  limits:
    max_temperature: {max: 28, margin_sd: 3}  # of the warmest kernel. Californian practice allows air of 43 °C
  every_s: 60
  horizon_s: 259200
  ahead_s: 3600
  proposal_s: 3600
  watchdog_s: 300
recipes:
  standard: {air_temperature: 27, air_speed: 1, vibration: 50, moisture: 0.1111}

overview: [max_temperature, moisture, inlet_moisture, outlet_moisture, mass, power]
labels:
  core_temperature: Kernel temperature at the inlet
  max_temperature: Warmest kernel
  min_temperature: Coldest kernel
  moisture: Mean moisture

simulation: {kind: walnut-bed}  # what stands behind `drytwin emulate`, `demo` and `trial`
mqtt: {host: 127.0.0.1, port: 1883}
# influxdb: {url: "http://127.0.0.1:8086", org: plant, bucket: drytwin, token: {env: INFLUX_TOKEN}}
