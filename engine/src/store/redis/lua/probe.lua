-- (history length, most histories, then keys, each after a byte that says whether to record)
-- Gives the clock, then for each key: flags, popularity, and what the flags say that it has.
local AVAILABLE, CACHED, UNRECORDED = 1, 2, 4
local length, most = tonumber(ARGV[2]), tonumber(ARGV[3])
local reply = {pack('<d', clock)}
for argument = 4, #ARGV do
  local key, flags, set_bits, details = sub(ARGV[argument], 2), 0, 0, ''
  if string.byte(ARGV[argument]) == 1 then
    local usage = usage_to_change(key, length, most)
    if usage then
      local high, low = shifted(usage[1], usage[2], decays - usage[3], length)
      high, low = shifted(high, low, 1, 64)
      usage[1], usage[2], usage[3] = high + 2 ^ 31, low, math.max(usage[3], decays)
      save_usage(key, usage)
      set_bits = popularity(usage, length)
    else
      flags = UNRECORDED
    end
  end
  local list = open(list_name(key))
  if list then
    flags = flags + AVAILABLE + (list.cache > 0 and CACHED or 0)
    details = pack('<I4', list.len) .. (#key > 12 and pack('<d', list.fresh) or '')
      .. (list.cache > 0 and list.version or '')
  end
  reply[#reply + 1] = string.char(flags, set_bits) .. details
end
return concat(reply)
