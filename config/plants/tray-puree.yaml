# The tray evaporator with a fruit puree, whose constants are assumed.
extends: tray-evaporator
name: tray-puree
title: Tray evaporator, puree
tray:
  material: puree
  initial: {moisture: 7}  # 87.5% wet basis
control:
  targets: {moisture: 0.25}  # 20% wet basis
recipes:
  standard: {moisture: 0.25}
simulation: {product: puree}
