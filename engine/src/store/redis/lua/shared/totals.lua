-- The bucket's clock, whether a rebuild is unfinished, whether an update has changed it, and its
-- totals with `caches` caches.
local function totals(caches)
  local values = {}
  for total = 0, 7 + caches do
    local amount = number('=' .. total)
    if amount ~= 0 then values[#values + 1] = pack('<Hd', total, amount) end
  end
  return {clock, number('#W') + (get('.retag') and 1 or 0), number('.written'), concat(values)}
end
