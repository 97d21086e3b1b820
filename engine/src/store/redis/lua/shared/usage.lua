-- A key's history, as two 32-bit halves, and its worth in each pool. This follows `History` and
-- `Worth` step by step, because both stores must give the same counters.
local USAGE = '<I4I4dffdffd'
local floor = math.floor

local function unused() return {0, 0, 0, 0, 0, 0, 0, 0, 0} end

local function usage_of(key)
  local stored = get('u' .. key)
  return stored and {parse(USAGE, stored)}
end

local function shifted(high, low, by, length)
  if by >= 64 then return 0, 0 end
  if by >= 32 then
    high, low = 0, floor(high / 2 ^ (by - 32))
  elseif by > 0 then
    high, low = floor(high / 2 ^ by), floor(low / 2 ^ by) + high % 2 ^ by * 2 ^ (32 - by)
  end
  if length <= 32 then return high - high % 2 ^ (32 - length), 0 end
  return high, low - low % 2 ^ (64 - length)
end

local function set_bits(word)
  local count = 0
  while word ~= 0 do count, word = count + 1, bit.band(word, word - 1) end
  return count
end

local function popularity(usage, length)
  local high, low = shifted(usage[1], usage[2], decays - usage[3], length)
  return set_bits(high) + set_bits(low)
end

-- A sum or product of two floats, taken as doubles and then rounded, is what floats would give.
local function float(value) return (parse('<f', pack('<f', value))) end

-- Pool 0 is the index and pool 1 the caches. Gives where its fields start, and its age.
local function pool_of(pool) return 4 + 3 * pool, pool == 0 and index_age or cache_age end

local function worth(usage, pool)
  local at, age = pool_of(pool)
  local saved, rounds, factor = usage[at], age - usage[at + 2], float(0.98)
  while rounds > 0 do
    if rounds % 2 == 1 then saved = float(saved * factor) end
    factor, rounds = float(factor * factor), floor(rounds / 2)
  end
  return saved < 1 and 0 or saved
end

-- Looks at the next few keys in turn and forgets those with nothing left, so that the table
-- follows the keys in use at a constant cost for each new one. Gives the number that remain.
local function sweep(length)
  local count, position = number('#U'), number('.swept')
  for _ = 1, math.min(count, 2) do
    position = position % count + 1
    local key = get('@U' .. position)
    local usage = usage_of(key)
    if popularity(usage, length) + worth(usage, 0) + worth(usage, 1) == 0 then
      set('@U' .. position, get('@U' .. count))
      call('HDEL', bucket, '@U' .. count, 'u' .. key)
      count = count - 1
    end
  end
  call('HSET', bucket, '#U', count, '.swept', position)
  return count
end

-- The key's usage, which is made if there is room among `most`. The caller saves it.
local function usage_to_change(key, length, most)
  local usage = usage_of(key)
  if usage then return usage end
  if sweep(length) >= most then return nil end
  set('@U' .. add('#U', 1), key)
  return unused()
end

local function save_usage(key, usage) set('u' .. key, pack(USAGE, unpack(usage, 1, 9))) end
