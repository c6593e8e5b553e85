# The instruments that plumbd polls, and where it logs them.
#
#   1. List your buses below, by removing the `# ` before an example and editing it.
#   2. plumbd --check
#   3. systemctl enable --now plumbd        (after later edits: systemctl reload plumbd)
#
# `man plumbd.yaml` describes every key. Whole sites, and models for other Modbus sensors, are in
# /usr/share/doc/plumbd/examples. Indent with spaces, never tabs.

# The name in reports, in messages and in a central database. By default, this machine's.
# site: north-viaduct

# How often each instrument is read. A bus or a device may set its own.
interval: 10s

# One entry for each serial port or TCP address. `ls /dev/serial/by-id` lists the USB adapters,
# and `plumbctl scan` finds the addresses on a line.
buses:
  # - name: deck
  #   serial: /dev/serial/by-id/usb-FTDI_USB-RS485-if00-port0
  #   devices:
  #     - {name: pier1, model: solar2, address: 1, range: 15}
  #     - {name: pier2, model: dcl2, address: 2, range: 5}

  # - name: abutment
  #   tcp: 192.0.2.7:502
  #   devices:
  #     - {name: east, model: dcl2}

# Limits on movement count from the baseline, which `plumbctl baseline` takes.
alarms:
  # - {name: pier1-lean, channel: pier1.tilt_x, of: mm_per_m, amber: 1.5, red: 2.5, hysteresis: 0.1, hold: 3}
  # - {name: pier1-silent, device: pier1, silent_for: 10min}

# No person is told of an alarm until you add a `notify` section and install plumb-forward.
# alarms.md and recipes.md in the manual show how, for mail, chat, paging, SMS and a siren.

# Nothing is ever deleted unless this says so. Hourly summaries outlive the readings.
# retention: {readings: 5y, min_free: 200MB}
