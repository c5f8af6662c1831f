# Brewer's spent grain in a steel tray in a thermostat. tray-water and tray-puree hold other products.
# Units are in the keys; otherwise °C, seconds, m/s, percent, kg, and kg of water per kg of dry matter.
name: tray-evaporator
title: Tray evaporator
period_s: 10

tray:
  length_m: 0.2  # along the air flow
  width_m: 0.1
  depth_m: 0.005  # with the moisture, this fixes the dry mass, on which the final moisture rests: weigh it in
  material: spent-grain
  initial: {temperature_c: 20, moisture: 4}  # 80% wet basis
  plate: {thickness_m: 0.001, material: stainless-steel}
  air_kw_per_k: 0.002

devices:
  thermostat: {protocol: modbus-tcp, host: 127.0.0.1, port: 5020, profile: eurotherm-3200}
  fan: {protocol: modbus-tcp, host: 127.0.0.1, port: 5022, profile: altivar-320}
  probe: {protocol: modbus-tcp, host: 127.0.0.1, port: 5023, profile: vaisala-hmp110}
  plc: {protocol: opcua, url: "opc.tcp://127.0.0.1:4840"}

# In a log, each signal is the column of its own name unless it has a `column`.
signals:
  air_temperature: {device: thermostat, point: process_value, min: -20, max: 200}
  air_humidity: {device: probe, point: humidity, usual: 7.5}
  air_speed: {device: fan, point: speed, gain: 0.06}  # m/s for each Hz
  plate_temperature: {device: plc, node: "ns=2;s=Tray.PlateTemperature", sd: 0.25, bias_sd: 0.05, min: -20, max: 200}
  mass: {device: plc, node: "ns=2;s=Tray.NetMass", sd: 0.00006, min: -0.01, max: 10}

actuators:
  air_temperature: {device: thermostat, point: setpoint, min: 40, max: 90, usual: 60, max_move: 5, dead_band: 0.2}
  air_speed: {device: fan, point: speed_reference, gain: 0.06, min: 0, max: 3, usual: 1, max_move: 0.5, dead_band: 0.03}
heartbeat: {device: plc, node: "ns=2;s=Twin.Heartbeat"}

control:
  objective: shortest-batch  # or least-energy
  targets: {moisture: 0.1111}  # 10% wet basis
  limits:
    max_temperature: {max: 60}  # assumed
  every_s: 60
  horizon_s: 86400
  proposal_s: 1800
  watchdog_s: 200
recipes:
  standard: {air_temperature: 60, air_speed: 1, moisture: 0.1111}

overview: [moisture, surface_temperature, plate_temperature, depth, evaporation_rate, case_hardening, power]
labels:
  max_temperature: Hottest point

simulation: {kind: tray}  # what stands behind `drytwin emulate`, `demo` and `trial`
mqtt: {host: 127.0.0.1, port: 1883}
# influxdb: {url: "http://127.0.0.1:8086", org: plant, bucket: drytwin, token: {env: INFLUX_TOKEN}}
