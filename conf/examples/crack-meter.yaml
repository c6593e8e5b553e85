# A Modbus sensor that plumbd has no driver for, described from its manual. This register map is
# made up: copy the layout, and take the numbers from your own instrument's manual.
site: tunnel-portal
interval: 1min

models:
  crackmeter:
    channels:
      # The manual says "30001, float, low word first". Registers from 30001 are the input table,
      # and their addresses on the wire count from 0. If the value comes out absurd, try another
      # `order` and look again with `plumbctl read`.
      width: {table: input, register: 0, type: float32, order: cdab, unit: mm, min: 0, max: 50}
      # "40008, signed, tenths of a degree; 0x8000 if the thermistor is broken".
      temperature: {table: holding, register: 7, type: int16, scale: 0.1, unit: degC, invalid: 0x8000}

buses:
  - name: portal
    serial: /dev/serial/by-id/usb-FTDI_USB-RS485-if00-port0
    # A model described here has no factory settings, so the speed and the addresses are required.
    baud: 9600
    parity: even
    devices:
      - name: crown
        model: crackmeter
        address: 1
        channels:
          # The gauge's own drift, in mm for each degree. It corrects `movement`, not `readings`.
          width: {temperature_coefficient: 0.002}
      - {name: haunch, model: crackmeter, address: 2}

alarms:
  # Opening since the baseline, in mm. Closing has no limit.
  - {name: crown-opening, channel: crown.width, of: change, amber: [~, 0.5], red: [~, 1], hysteresis: 0.05, hold: 3}
