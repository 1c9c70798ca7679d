raw:
  unit: kWh
  description: Consumption as the meter sent it
clean:
  unit: kWh
  description: Consumption with short gaps filled
daily:
  unit: kWh
  description: The total of each local day
