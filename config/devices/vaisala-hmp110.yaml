title: Vaisala HMP110 humidity probe
source: the vendor's manual
tried_on_hardware: false

# It sends NaN when it has no value.
points:
  humidity: {register: 0, type: float32, order: CDAB, unit: "%"}
  temperature: {register: 2, type: float32, order: CDAB, unit: degC}
