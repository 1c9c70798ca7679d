description: The number of floors of each building
datasource: { column: Building ID }
tags:
  - tag: building
    properties:
      floors: { column: Number of floors, type: number }
