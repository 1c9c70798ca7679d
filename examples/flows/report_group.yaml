description: Runs on each group once its sum is stored
sequences:
  - source: clean
    destination: daily
    rules:
      - rule: daily_totals
