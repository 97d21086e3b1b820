-- Starts every script. KEYS[1] is the bucket, a hash. ARGV[1] names the index and the node that
-- the caller believes it is talking to, in four bytes each.
--
-- A call into Redis costs more than most scripts' own work. So fields are read in batches, and
-- changes are kept here until `commit` writes them together.
local bucket, call, unpack = KEYS[1], redis.call, unpack
local pack, parse, concat = struct.pack, struct.unpack, table.concat
local sub, byte, char = string.sub, string.byte, string.char
local known, is_changed, changed = {}, {}, {}

-- Lua passes on no more than 8,000 values at once.
local function in_batches(command, arguments, from)
  return call(command, bucket, unpack(arguments, from, math.min(from + 3999, #arguments)))
end

local function fetch(fields)
  for from = 1, #fields, 4000 do
    local values = in_batches('HMGET', fields, from)
    for at = 1, #values do
      local field = fields[from + at - 1]
      if known[field] == nil then known[field] = values[at] end
    end
  end
end

local function get(field)
  if known[field] == nil then known[field] = call('HGET', bucket, field) end
  return known[field]
end

-- A value of false deletes the field.
local function set(field, value)
  if not is_changed[field] then is_changed[field], changed[#changed + 1] = true, field end
  known[field] = value
end

local function commit(reply)
  local written, deleted = {}, {}
  for at = 1, #changed do
    local field = changed[at]
    if known[field] then
      written[#written + 1] = field
      written[#written + 1] = known[field]
    else
      deleted[#deleted + 1] = field
    end
  end
  for from = 1, #written, 4000 do in_batches('HSET', written, from) end
  for from = 1, #deleted, 4000 do in_batches('HDEL', deleted, from) end
  return reply
end

-- The state is a list with these positions. `BEGUN` is the stamp that shuts out older work.
local CLOCK, BEGUN, INDEX_AGE, CACHE_AGE, POSTINGS, BESIDE, FIRST_PAGE, NEXT_PAGE, WRITTEN, OWN, BUCKETS =
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
local state

local function save_state() set('~', pack('<ddddddddBBB', unpack(state, 1, 11))) end

-- Reads the state together with `fields`. A bucket that is on another node than before may have
-- lost its last writes, so it serves only the scripts that recover from that.
local function open_bucket(fields, on_any_node)
  fields[#fields + 1] = '!'
  fields[#fields + 1] = '~'
  fetch(fields)
  local guard = known['!'] or ''
  if sub(guard, 1, 8) ~= ARGV[1] then
    if sub(guard, 1, 4) ~= sub(ARGV[1], 1, 4) then error({err = 'GONE the bucket is missing'}) end
    if not on_any_node then error({err = 'NEWNODE the bucket has changed hands'}) end
  end
  state = {parse('<ddddddddBBB', known['~'])}
end
