description: The tariffs of each participant of an embedded network
datasource: { column: participant_id }
tags:
  - tag: contract
    properties:
      retail_tariff: { column: retail_tariff_type }
      network_tariff: { column: network_tariff_type }
      retailer: { column: retailer }
      solar_capacity: { column: solar_capacity, type: number }
