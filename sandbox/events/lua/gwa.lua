-- The gwa variables and functions, and the entry points by which the host drives a rule.
local host, json = ...

local decode, encode, NULL = json.decode, json.encode, json.NULL
local error, next, select, tostring, type, toInteger = error, next, select, tostring, type, math.tointeger
local publish = host.publish

GWA_SB, GWA_NB, GWA_JSON_NULL = "v1/sb", "v1/nb", NULL

-- Errors are raised at level 3 and up, so that they name the line of the rule.
local function checked(value, fault)
  if fault then error(fault, 3) end
  return value
end

local function text(value, name, level)
  if type(value) == "string" then return value end
  if type(value) == "number" then return value .. "" end
  error(("%s must be a string, not %s"):format(name, type(value)), level or 3)
end

local function timestamp(value)
  local whole = type(value) == "number" and toInteger(value // 1)
  return whole or error(("timestamp must be milliseconds since 1970, not %s"):format(tostring(value)), 3)
end

local function topicOf(prefix, device, kind, id)
  return text(prefix, "prefix", 4) .. "/" .. text(device, "deviceId", 4) .. kind .. text(id, "id", 4)
end

function gwaGetTimestamp() return toInteger(host.now()) end

function gwaJsonToString(value) return encode(value) end

local splitTopic, levels

function gwaExtractFromTopic(position)
  if type(gwaTopic) ~= "string" then error("gwaExtractFromTopic needs a message, and this trigger has none", 2) end
  if splitTopic ~= gwaTopic then
    splitTopic, levels = gwaTopic, {}
    for level in (gwaTopic .. "/"):gmatch("([^/]*)/") do levels[#levels + 1] = level end
  end
  return levels[position + 1]
end

---- Publishing

function gwaPublish(topic, data)
  checked(publish(text(topic, "topic"), encode(data)))
end

function gwaPublishMeasurement(prefix, device, id, ts, value)
  local payload = '{"ts":' .. timestamp(ts) .. ',"value":' .. encode(value) .. "}"
  checked(publish(topicOf(prefix, device, "/measurements/", id), payload))
end

function gwaPublishAlert(prefix, device, id, ts, set, message)
  checked(publish(topicOf(prefix, device, "/alerts/", id), encode({ ts = timestamp(ts), set = set, message = message })))
end

function gwaPublishLog(prefix, device, id, ts, severity, message)
  local payload = encode({ ts = timestamp(ts), severity = severity, message = message })
  checked(publish(topicOf(prefix, device, "/logs/", id), payload))
end

for name, kind in next, { gwaPublishMetadata = "/metadata/", gwaPublishConfig = "/configuration/" } do
  _G[name] = function(prefix, device, id, value)
    checked(publish(topicOf(prefix, device, kind, id), encode({ ts = gwaGetTimestamp(), value = value })))
  end
end

function gwaPublishPeer(prefix, device, id, attributes)
  checked(publish(topicOf(prefix, device, "/peers/", id), encode({ ts = gwaGetTimestamp(), attributes = attributes })))
end

local function task(kind, finished, details)
  return encode({ ts = gwaGetTimestamp(), type = kind, finished = finished or false, details = details })
end

function gwaPublishTaskUpdate(prefix, device, id, kind, finished, details)
  checked(publish(topicOf(prefix, device, "/tasks/", id), task(kind, finished, details)))
end

function gwaSubmitTask(device, kind, details)
  local id = host.newId()
  checked(publish(topicOf("v1/sb", device, "/tasks/", id), task(text(kind, "type"), false, details)))
  return id
end

---- Reading the store and the cache

function gwaGet(path)
  return decode(checked(host.get(text(path, "uriPath"))))
end

local function escaped(segment)
  return (segment:gsub("[^%w_.-]", function(each) return ("%%%02X"):format(each:byte()) end))
end

function gwaGetDevices(device)
  return decode(checked(host.get("/devices/" .. escaped(text(device or "", "deviceId")))))
end

local GETTERS = {
  gwaGetMeasurement = "measurements", gwaGetAlert = "alerts", gwaGetLog = "logs", gwaGetMetadata = "metadata",
  gwaGetConfig = "configuration", gwaGetPeer = "peers", gwaGetTask = "tasks",
}

for name, kind in next, GETTERS do
  _G[name] = function(device, id)
    local path = ("/devices/%s/%s/%s"):format(escaped(text(device, "deviceId")), kind, escaped(text(id or "", "id")))
    return decode(checked(host.get(path)))
  end
end

function gwaLoadCachedTopic(topic)
  return decode(host.cached(text(topic, "topicName")) or "null")
end

---- Business parameters. The host gives the text at a path, so each call gets a copy of its own.

function gwaLoadBusinessParams() return decode(host.parameter()) end

function gwaIsBusinessParamSet(...) return host.parameter(...) ~= nil end

function gwaLoadBusinessParam(...)
  local count = select("#", ...)
  if count == 0 then error("gwaLoadBusinessParam needs a name and a default value", 2) end
  local found = host.parameter(table.unpack({ ... }, 1, math.max(count - 1, 1)))
  if found then return decode(found) end
  if count > 1 then return (select(count, ...)) end
end

gwaLoadBusinessParameter = gwaLoadBusinessParam

---- Logs

local function logger(severity)
  return function(...)
    if not host.logs(severity) then return end
    local parts = table.pack(...)
    for index = 1, parts.n do parts[index] = tostring(parts[index]) end
    host.log(severity, table.concat(parts, "\t"))
  end
end

gwaLogTrace, gwaLogDebug, gwaLogInfo = logger("TRACE"), logger("DEBUG"), logger("INFO")
gwaLogWarning, gwaLogError, gwaLogCritical = logger("WARNING"), logger("ERROR"), logger("CRITICAL")
print = gwaLogInfo

---- Fourier transforms. Samples cross to the host as packed doubles.

local function packed(signal)
  if type(signal) ~= "table" then error("input must be a table of numbers, not " .. type(signal), 3) end
  local doubles = {}
  for index = 1, #signal do
    if type(signal[index]) ~= "number" then error(("input[%d] is not a number"):format(index), 3) end
    doubles[index] = string.pack("<d", signal[index])
  end
  return table.concat(doubles)
end

local function unpacked(doubles)
  local samples = {}
  for index = 1, #doubles // 8 do samples[index] = string.unpack("<d", doubles, index * 8 - 7) end
  return samples
end

function gwaFFT(signal, window, normalization, absolute)
  window, normalization = text(window, "window"), text(normalization, "normalization")
  return unpacked(checked(host.fourier(packed(signal), window, normalization, absolute ~= false)))
end

function gwaIFFT(signal, imaginary)
  return unpacked(checked(host.inverseFourier(packed(signal), imaginary == true)))
end

---- Persistent variables. One that is saved but not declared yet keeps its value.

local saved, declared = {}, {}

function gwaDeclarePersistent(name, initial)
  name = text(name, "varName")
  if declared[name] then return end
  declared[name] = true
  if saved[name] == nil then _G[name] = initial else _G[name] = saved[name][1] end
end

---- Entry points

local entries = {}

function entries.restore(variables)
  saved = json.restore(decode(variables))
end

-- Each value is in a list, which is empty for nil.
function entries.save()
  for name in next, declared do saved[name] = { rawget(_G, name) } end
  return json.save(saved, 0)
end

function entries.load(source, name)
  assert(load(source, "=" .. name, "t"))()
end

function entries.setup()
  if setup ~= nil then setup() end
  if type(rule) ~= "function" then error("the script defines no function rule()", 0) end
end

function entries.receive(trigger, topic, payload)
  gwaTrigger, gwaTopic, gwaData = trigger, topic, payload and decode(payload)
end

function entries.rule()
  rule()
end

function entries.cleanup()
  gwaTrigger, gwaTopic, gwaData = nil
  if cleanup ~= nil then cleanup() end
end

return entries
