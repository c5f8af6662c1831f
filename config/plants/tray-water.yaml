# The tray evaporator with plain water, as in the paper.
extends: tray-evaporator
name: tray-water
title: Tray evaporator, water
tray:
  material: null
  initial: {moisture: 0}
control:
  targets: {moisture: null, moisture_ratio: 0.05}
recipes:
  standard: {moisture: null, moisture_ratio: 0.05}
overview: [moisture_ratio, surface_temperature, plate_temperature, depth, evaporation_rate, power]
labels: {moisture_ratio: Water left}
simulation: {product: water}
