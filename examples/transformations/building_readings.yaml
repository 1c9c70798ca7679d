description: The hours of one building, whose id starts the name of the file, as in b12_2019.csv
flow: clean_readings
timezone: UTC
datasource: { fileName: '^(b\d+)_' }
time:
  start: { column: datetime }
  interval: PT1H
values:
  - { column: 2, channel: raw, unit: kWh }
