description: Quarter-hours of many meters, one to a row
flow: clean_readings
timezone: Europe/Berlin
datasource: { column: meter }
time:
  start: { column: start }
  interval: PT15M
values:
  - { column: kwh, channel: raw, unit: kWh }
