description: Where each meter is connected, and since when
timezone: Europe/Berlin
datasource: { column: meter }
datasourceTimezone: Europe/Berlin
tags:
  - tag: connection
    validFrom: { column: valid_from }
    properties:
      active: { column: active, type: boolean }
      district: { column: district }
      use: { column: use }
