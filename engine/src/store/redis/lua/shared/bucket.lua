-- Starts every script. KEYS[1] is the bucket, a hash. ARGV[1] names the index and the node that
-- the caller believes it is talking to, in four bytes each.
local bucket, call = KEYS[1], redis.call
local pack, parse, sub, concat = struct.pack, struct.unpack, string.sub, table.concat

local function get(field) return call('HGET', bucket, field) end
local function set(field, value) call('HSET', bucket, field, value) end
local function delete(field) call('HDEL', bucket, field) end
local function add(field, amount) return call('HINCRBY', bucket, field, amount) end
local function number(field) return tonumber(get(field)) or 0 end

local STATE = '<c4c4dddddd'
local state = get('.state')
if not state or sub(state, 1, 4) ~= sub(ARGV[1], 1, 4) then
  return redis.error_reply('GONE the bucket is missing')
end
-- `begun` and `finished` are the stamps of the last refresh to begin and the last to finish.
local index, node, clock, begun, finished, decays, index_age, cache_age = parse(STATE, state)

local function save_state()
  set('.state', pack(STATE, index, node, clock, begun, finished, decays, index_age, cache_age))
end
