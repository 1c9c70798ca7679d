-- Sets and clears an alert as a meter's demand crosses its limit, or as the limit is moved across its demand.
local settings = require("lib.settings")

gwaDeclarePersistent("meters", {})

local function check(id, meter)
  local limit = settings.of(id, "demand_limit_kw", math.huge)
  local isOver = meter.demand > limit
  if isOver == meter.isOver then return end
  meter.isOver = isOver
  gwaPublishAlert(GWA_SB, id, "demand", gwaGetTimestamp(), isOver, ("%g kW against %g kW"):format(meter.demand, limit))
end

function rule()
  if gwaTrigger == "CFG-CHANGE" then
    for id, meter in pairs(meters) do check(id, meter) end
    return
  end
  local id = gwaExtractFromTopic(2)
  meters[id] = meters[id] or { isOver = false }
  meters[id].demand = gwaData.value
  check(id, meters[id])
end
