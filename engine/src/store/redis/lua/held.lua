-- (caches, registry, history length, pool) Gives the totals, and the registry's keys, each with
-- its length, popularity, worth and freshness.
local length, pool, keys = tonumber(ARGV[4]), tonumber(ARGV[5]), {}
for position, key in ipairs(members(ARGV[3])) do
  local list, usage = open(list_name(key)), usage_of(key) or unused()
  keys[position] = string.char(#key) .. key
    .. pack('<I4Bfd', list.len, popularity(usage, length), worth(usage, pool), list.fresh)
end
return {totals(tonumber(ARGV[2])), concat(keys)}
