local function uncache(head, key)
  strike('C', key)
  tally_cached(head, -1, -head.len)
  push(head, '')
  head.cache = 0
end

-- Makes a multi-term key unavailable.
local function withdraw(head)
  local name = head.name
  if head.cache > 0 then uncache(head, name) end
  local bounds = get('b' .. name) or ''
  for start = 1, #bounds, 4 do set('k' .. sub(bounds, start, start + 3) .. name, false) end
  for _, letter in ipairs({'n', 'e', 'b'}) do set(letter .. name, false) end
  strike('M', name)
  add('=' .. (#name - 8) / 4, -1)
  add('=1', -head.len)
end
