-- JSON for payloads and saved variables. It is written in Lua so that 64-bit integers and bytes stay exact.
local host = ...

local byte, char, find, format, gsub, match, sub =
  string.byte, string.char, string.find, string.format, string.gsub, string.match, string.sub
local concat, mathType, huge, utf8Char, utf8Length = table.concat, math.type, math.huge, utf8.char, utf8.len
local error, next, rawget, setmetatable, tonumber, type = error, next, rawget, setmetatable, tonumber, type
local floatText = host.floatText

local MAX_DEPTH = 100

local NULL = setmetatable({}, {
  __tostring = function() return "null" end,
  __newindex = function() error("GWA_JSON_NULL cannot be changed", 2) end,
  __metatable = "null",
})

-- Tables that were read as [], so that they are written back as [] rather than {}.
local emptyArrays = setmetatable({}, { __mode = "k" })

---- Reading. Each function returns the value and the position after it, or no position if the text is not JSON.

local UNESCAPED = { ['"'] = '"', ["\\"] = "\\", ["/"] = "/", b = "\b", f = "\f", n = "\n", r = "\r", t = "\t" }

local function readUnicode(text, at)
  local high, low = match(text, "^([dD][89abAB]%x%x)\\u([dD][c-fC-F]%x%x)", at)
  if high then
    return utf8Char(0x10000 + ((tonumber(high, 16) - 0xD800) << 10) + tonumber(low, 16) - 0xDC00), at + 10
  end
  local digits = match(text, "^%x%x%x%x", at)
  if digits then return utf8Char(tonumber(digits, 16)), at + 4 end
end

local function readString(text, at)
  local plain, after = match(text, '^"([^"\\\0-\31]*)"()', at)
  if plain then return plain, after end
  if byte(text, at) ~= 34 then return end
  local pieces = {}
  at = at + 1
  while at do
    local run, stop, escape, position = match(text, '^([^"\\\0-\31]*)(["\\])(.?)()', at)
    if not run then return end
    pieces[#pieces + 1] = run
    if stop == '"' then return concat(pieces), position - #escape end
    if escape == "u" then
      pieces[#pieces + 1], at = readUnicode(text, position)
    else
      pieces[#pieces + 1], at = UNESCAPED[escape], UNESCAPED[escape] and position
    end
  end
end

local function readNumber(text, at)
  local digits, after = match(text, "^(%-?[1-9]%d*%.?%d+)%f[^%d.eE]()", at)
  if digits then return tonumber(digits), after end
  digits, after = match(text, "^(%-?%d[%d.eE+-]*)()", at)
  if not digits or find(digits, "^%-?0%d") or find(digits, "%.%f[^%d.]") then return end
  local number = tonumber(digits)
  return number, number and after
end

local read

local function readObject(text, at, depth)
  local object = {}
  local after = match(text, "^[ \t\r\n]*}()", at)
  if after then return object, after end
  while true do
    local key, mark
    key, after = match(text, '^[ \t\r\n]*"([^"\\\0-\31]*)"[ \t\r\n]*:()', at)
    if not key then
      key, at = readString(text, match(text, "^[ \t\r\n]*()", at))
      after = at and match(text, "^[ \t\r\n]*:()", at)
      if not after then return end
    end
    object[key], at = read(text, after, depth)
    if not at then return end
    mark, at = match(text, "^[ \t\r\n]*([,}])()", at)
    if mark ~= "," then return object, at end
  end
end

local function readArray(text, at, depth)
  local array = {}
  local after = match(text, "^[ \t\r\n]*%]()", at)
  if after then
    emptyArrays[array] = true
    return array, after
  end
  for index = 1, huge do
    local mark
    array[index], at = read(text, at, depth)
    if not at then return end
    mark, at = match(text, "^[ \t\r\n]*([,%]])()", at)
    if mark ~= "," then return array, at end
  end
end

local WORDS = { ["true"] = true, ["false"] = false, null = NULL }

function read(text, at, depth)
  local first = byte(text, at)
  if first and first <= 32 then
    at = match(text, "^[ \t\r\n]*()", at)
    first = byte(text, at)
  end
  if not first or depth > MAX_DEPTH then return end
  if first == 34 then return readString(text, at) end
  if first <= 57 then return readNumber(text, at) end
  if first == 123 then return readObject(text, at + 1, depth + 1) end
  if first == 91 then return readArray(text, at + 1, depth + 1) end
  local word, after = match(text, "^(%l+)()", at)
  if WORDS[word] ~= nil then return WORDS[word], after end
end

-- The value of a JSON text. Any other text is itself.
local function decode(text)
  local value, after = read(text, sub(text, 1, 3) == "\239\187\191" and 4 or 1, 0)
  if after and (after > #text or find(text, "^[ \t\r\n]*$", after)) then return value end
  return text
end

---- Writing

local ESCAPED = { ['"'] = '\\"', ["\\"] = "\\\\", ["\n"] = "\\n", ["\r"] = "\\r", ["\t"] = "\\t" }
for code = 0, 31 do ESCAPED[char(code)] = ESCAPED[char(code)] or format("\\u%04x", code) end

local function quote(text)
  return '"' .. gsub(text, '["\\\0-\31]', ESCAPED) .. '"'
end

local function isArray(value)
  local count = 0
  for _ in next, value do
    count = count + 1
    if rawget(value, count) == nil then return false end
  end
  return count > 0 or emptyArrays[value]
end

local function encode(value, depth)
  local kind = mathType(value) or type(value)
  if kind == "integer" then return value .. "" end
  if kind == "float" then return floatText(value) end
  if kind == "string" then return quote(value) end
  if kind == "boolean" then return value and "true" or "false" end
  if value == nil or value == NULL then return "null" end
  if kind ~= "table" then error("a " .. kind .. " cannot be written as JSON", 0) end
  depth = (depth or 0) + 1
  if depth > MAX_DEPTH then error("a table holds itself, or is nested deeper than " .. MAX_DEPTH .. " levels", 0) end
  local items = {}
  if isArray(value) then
    for index = 1, #value do items[index] = encode(value[index], depth) end
    return "[" .. concat(items, ",") .. "]"
  end
  for key, item in next, value do
    if type(key) ~= "string" and not mathType(key) then error("a " .. type(key) .. " cannot be a key in JSON", 0) end
    items[#items + 1] = quote(key .. "") .. ":" .. encode(item, depth)
  end
  table.sort(items)
  return "{" .. concat(items, ",") .. "}"
end

---- Saved variables: JSON in which what JSON would change is spelled as {"$pairs"|"$bytes"|"$float": ...}.

local function hasPlainKeys(value)
  for key in next, value do
    if type(key) ~= "string" or byte(key) == 36 or not utf8Length(key) then return false end
  end
  return true
end

local function save(value, depth)
  if type(value) == "string" and not utf8Length(value) then
    return '{"$bytes":"' .. gsub(value, ".", function(each) return format("%02x", byte(each)) end) .. '"}'
  end
  if value ~= value then return '{"$float":"nan"}' end
  if value == huge or value == -huge then return value > 0 and '{"$float":"inf"}' or '{"$float":"-inf"}' end
  -- Each level of pairs takes three of JSON.
  if type(value) ~= "table" or value == NULL or depth > MAX_DEPTH - 3 then return encode(value, MAX_DEPTH) end
  local items = {}
  if isArray(value) then
    for index = 1, #value do items[index] = save(value[index], depth + 1) end
    return "[" .. concat(items, ",") .. "]"
  end
  if hasPlainKeys(value) then
    for key, item in next, value do items[#items + 1] = quote(key) .. ":" .. save(item, depth + 1) end
    return "{" .. concat(items, ",") .. "}"
  end
  for key, item in next, value do
    items[#items + 1] = "[" .. save(key, depth + 3) .. "," .. save(item, depth + 3) .. "]"
  end
  return '{"$pairs":[' .. concat(items, ",") .. "]}"
end

local FLOATS = { nan = 0 / 0, inf = huge, ["-inf"] = -huge }

local function restore(value)
  if type(value) ~= "table" or value == NULL then return value end
  if value["$float"] then return FLOATS[value["$float"]] end
  if value["$bytes"] then return (gsub(value["$bytes"], "..", function(hex) return char(tonumber(hex, 16)) end)) end
  if value["$pairs"] then
    local restored = {}
    for _, pair in next, value["$pairs"] do restored[restore(pair[1])] = restore(pair[2]) end
    return restored
  end
  for key, item in next, value do value[key] = restore(item) end
  return value
end

return { NULL = NULL, decode = decode, encode = encode, save = save, restore = restore }
