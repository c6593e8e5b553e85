# Pore water pressure from Modbus piezometers behind a Modbus TCP gateway. This register map is
# made up: copy the layout, and take the numbers from your own instrument's manual.
site: east-embankment
interval: 10min

models:
  piezometer:
    # This one refuses longer reads.
    max_registers: 8
    channels:
      # Pascals in 32 bits, high word first, logged as kPa. The code for "no reading" is matched
      # before the scale, so it is logged as invalid and never as two million kPa.
      pressure:
        table: holding
        register: 0x10
        type: int32
        scale: 0.001
        unit: kPa
        min: -100
        max: 700
        invalid: 0x7FFFFFFF
      temperature: {table: holding, register: 0x12, type: int16, scale: 0.01, unit: degC}

buses:
  - name: boreholes
    tcp: 192.0.2.20
    # Each measurement takes the instrument a while.
    timeout: 3s
    devices:
      - name: bh1
        model: piezometer
        address: 1
        serial_number: "204117"
        description: Borehole 1, tip at 12.4 m
        channels:
          # What it read in air before it was lowered, taken away.
          pressure: {offset: -101.3}
      - name: bh2
        model: piezometer
        address: 2
        channels:
          # This one's calibration sheet gives its own factor, which replaces the model's.
          pressure: {scale: 0.0010042, offset: -100.9}

alarms:
  - {name: bh1-high, channel: bh1.pressure, amber: [~, 90], red: [~, 110], hysteresis: 2}
  # In kPa a day, over the last 24 hours.
  - {name: bh1-rising, channel: bh1.pressure, rate_over: 24h, amber: [~, 10], hysteresis: 1}
