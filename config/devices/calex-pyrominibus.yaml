title: Calex PyroMiniBus pyrometer
source: the vendor's manual
tried_on_hardware: false

points:
  temperature:
    {register: 0x0E, type: int16, scale: 0.1, unit: degC,
     status: [{register: 0x11, mask: 0x1F, expect: 0, cause: sensor fault}]}
