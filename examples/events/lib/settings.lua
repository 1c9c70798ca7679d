local settings = {}

-- A device's own business parameter, else the general one, else the default.
function settings.of(device, name, default)
  return gwaLoadBusinessParam(device, name, gwaLoadBusinessParam(name, default))
end

return settings
