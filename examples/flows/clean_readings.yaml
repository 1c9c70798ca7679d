description: Marks the gaps in the raw readings, fills the short ones, and stores the result
sequences:
  - source: raw
    destination: clean
    rules:
      - rule: gap_check
      - rule: linear_interpolation
      - rule: store
