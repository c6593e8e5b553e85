# A bridge with tilt sensors on RS485 and on Ethernet, a gas detector in a culvert, and alarms
# that reach people. The last three sections are for plumb-forward.
site: north-viaduct
interval: 10s

buses:
  - name: deck
    serial: /dev/serial/by-id/usb-FTDI_USB-RS485-if00-port0
    devices:
      - name: pier1
        model: solar2
        address: 1
        range: 15
        description: Head of pier 1, X along the deck
        channels:
          # The pier's height turns its tilt into millimetres at the head.
          tilt_x: {gauge_length: 8.5m, temperature_coefficient: 0.0012}
      - name: pier2
        model: dcl2
        address: 2
        range: 5
        channels:
          # Mounted facing the other way.
          tilt_x: {gauge_length: 11m, invert: true}

  - name: abutment
    tcp: 192.0.2.7
    devices:
      - {name: east, model: dcl2, range: 5}

  # RS485 at the far end of a serial device server, which passes the bytes through.
  - name: culvert
    tcp: 192.0.2.8:4001
    protocol: modbus-rtu
    devices:
      - {name: methane, model: safeye800, address: 17, interval: 1s}

alarms:
  - {name: pier1-lean, channel: pier1.tilt_x, of: displacement, amber: 3, red: 5, hysteresis: 0.3, hold: 3}
  - {name: pier1-creep, channel: pier1.tilt_x, of: displacement, rate_over: 24h, amber: 1, hysteresis: 0.1}
  - {name: pier1-silent, device: pier1, silent_for: 10min}

retention: {readings: 5y, min_free: 200MB}

forward:
  - {name: office, postgres: "host=db.example.org dbname=monitoring user=viaduct", password_file: office.pass}

notify:
  - {name: duty, webhook: "https://hooks.example.org/viaduct", levels: [red], repeat: 24h}
  - {name: engineer, smtp: "smtps://mail.example.org", from: viaduct@example.org, to: [duty@example.org]}

heartbeat: {url: "https://ping.example.org/viaduct", every: 5min}
