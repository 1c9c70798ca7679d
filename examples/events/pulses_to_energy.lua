-- Adds up each meter's pulses into a register in kWh, which survives restarts.
local settings = require("lib.settings")

gwaDeclarePersistent("pulses", {})

function rule()
  local meter = gwaExtractFromTopic(2)
  pulses[meter] = (pulses[meter] or 0) + gwaData.value
  local energy = pulses[meter] / settings.of(meter, "pulses_per_kwh", 1000)
  gwaPublishMeasurement(GWA_SB, meter, "energy_total", gwaData.ts or gwaGetTimestamp(), energy)
end
