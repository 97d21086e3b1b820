-- Sets inside the hash, named by a letter: a count, the members by position, and the positions.
local function enrol(registry, member)
  if get('?' .. registry .. member) then return end
  local position = add('#' .. registry, 1)
  call('HSET', bucket, '@' .. registry .. position, member, '?' .. registry .. member, position)
end

local function strike(registry, member)
  local position = get('?' .. registry .. member)
  if not position then return end
  local last_field = '@' .. registry .. (add('#' .. registry, -1) + 1)
  local last = get(last_field)
  call('HSET', bucket, '@' .. registry .. position, last, '?' .. registry .. last, position)
  call('HDEL', bucket, last_field, '?' .. registry .. member)
end

local function members(registry, most)
  local found = {}
  for position = 1, math.min(number('#' .. registry), most or math.huge) do
    found[position] = get('@' .. registry .. position)
  end
  return found
end
