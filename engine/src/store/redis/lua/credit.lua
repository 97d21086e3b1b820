-- (history length, most histories, pool, then keys, each after what it saves as a float, or -1)
-- Gives each key's worth, or -1 if there was no room to record it.
local length, most, pool = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local at, age = pool_of(pool)
local reply = {}
for argument = 5, #ARGV do
  local key, saves = sub(ARGV[argument], 5), parse('<f', ARGV[argument])
  local usage = usage_to_change(key, length, most)
  if usage then
    local left = worth(usage, pool)
    usage[at + 1] = saves >= 0 and saves or left > 0 and usage[at + 1] or 0
    usage[at], usage[at + 2] = float(left + usage[at + 1]), math.max(usage[at + 2], age)
    save_usage(key, usage)
  end
  reply[#reply + 1] = pack('<f', usage and worth(usage, pool) or -1)
end
return concat(reply)
