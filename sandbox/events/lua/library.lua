-- Cuts Lua's standard library down to what cannot reach outside, and adds what scripts for Lua 5.3 expect.
local host = ...

local load, setmetatable, clock, date, time, difftime = load, setmetatable, os.clock, os.date, os.time, os.difftime

io, debug, dofile, loadfile, warn, string.dump = nil

-- Crafted bytecode can corrupt the interpreter, so only text is loaded.
function _G.load(chunk, name, _, ...)
  return load(chunk, name, "t", ...)
end

-- A finalizer runs outside the time limit, and at any moment.
function _G.setmetatable(value, metatable)
  if type(metatable) == "table" and rawget(metatable, "__gc") ~= nil then error("__gc is not available in rules", 2) end
  return setmetatable(value, metatable)
end

function math.pow(base, exponent) return base ^ exponent end
function math.log10(value) return math.log(value, 10) end
function math.ldexp(fraction, exponent) return fraction * 2.0 ^ exponent end
function math.cosh(value) return (math.exp(value) + math.exp(-value)) / 2 end
function math.sinh(value) return (math.exp(value) - math.exp(-value)) / 2 end
function math.tanh(value) return 1 - 2 / (math.exp(2 * value) + 1) end
math.atan2 = math.atan

function math.frexp(value)
  if value == 0 or value - value ~= 0 then return value + 0.0, 0 end
  local fraction, exponent = value + 0.0, 0
  while math.abs(fraction) >= 1 do fraction, exponent = fraction / 2, exponent + 1 end
  while math.abs(fraction) < 0.5 do fraction, exponent = fraction * 2, exponent - 1 end
  return fraction, exponent
end

local WORD = 0xFFFFFFFF

local function folding(start, combine)
  return function(...)
    local result = start
    for index = 1, select("#", ...) do result = combine(result, (select(index, ...))) end
    return result & WORD
  end
end

local function shift(value, left) return (value & WORD) << left & WORD end
local function rotate(value, left) return shift(value, left % 32) | shift(value, left % 32 - 32) end

local function mask(field, width)
  if field < 0 or width < 1 or field + width > 32 then error("trying to access non-existent bits", 3) end
  return (1 << width) - 1 << field
end

local band = folding(WORD, function(a, b) return a & b end)

bit32 = {
  band = band,
  bor = folding(0, function(a, b) return a | b end),
  bxor = folding(0, function(a, b) return a ~ b end),
  bnot = function(value) return ~value & WORD end,
  btest = function(...) return band(...) ~= 0 end,
  lshift = shift,
  rshift = function(value, right) return shift(value, -right) end,
  arshift = function(value, right)
    return shift(value, -right) | (right > 0 and value & 0x80000000 ~= 0 and WORD ~ WORD >> right or 0)
  end,
  lrotate = rotate,
  rrotate = function(value, right) return rotate(value, -right) end,
  extract = function(value, field, width) return (value & mask(field, width or 1)) >> field end,
  replace = function(value, bits, field, width)
    local chosen = mask(field, width or 1)
    return (value & ~chosen | bits << field & chosen) & WORD
  end,
}

-- The interpreter knows only UTC; the host knows the rule's zone.
os = { clock = clock, difftime = difftime }

function os.time(fields)
  if fields == nil then return time() end
  return math.tointeger(host.fromWall(time(fields)))
end

function os.date(pattern, at)
  pattern, at = pattern or "%c", math.floor(at or time())
  if pattern:sub(1, 1) == "!" then return date(pattern, at) end
  local offset = math.tointeger(host.offsetAt(at))
  local minutes = math.abs(offset) // 60
  local written = ("%s%02d%02d"):format(offset < 0 and "-" or "+", minutes // 60, minutes % 60)
  local zoned = pattern:gsub("%%(.)", { z = written, Z = offset == 0 and "UTC" or written })
  return date("!" .. zoned, at + offset)
end

local loaded = {
  _G = _G, bit32 = bit32, coroutine = coroutine, math = math, os = os, string = string, table = table, utf8 = utf8,
}
package = { loaded = loaded, preload = {}, path = "", cpath = "" }

function require(name)
  if loaded[name] ~= nil then return loaded[name] end
  local open = package.preload[name]
  if not open then
    local source = host.module(name)
    if not source then error(("module '%s' not found; store it with PUT /v1/lua-modules/{id}"):format(name), 2) end
    open = assert(load(source, "=" .. name, "t"))
  end
  local value = open(name)
  if value ~= nil then loaded[name] = value end
  if loaded[name] == nil then loaded[name] = true end
  return loaded[name]
end
