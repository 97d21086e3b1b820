-- A list is a head and chunks of ascending four-byte ids. The head ends with the lowest id that
-- each chunk may hold. A list is named by its term's id, or by its whole key if it has several.
local HEAD, HEAD_BYTES = '<I4c8c8dH', 30
local NO_VERSION, FIRST_BOUND = '\0\0\0\0\0\0\0\0', '\0\0\0\0'

local function list_name(key) return #key == 12 and sub(key, 9) or key end

-- `cache` is 0, or 1 more than the number of the cache that holds the list.
local function new_list(name)
  return {name = name, len = 0, version = NO_VERSION, born = NO_VERSION, fresh = 0, cache = 0,
          bounds = FIRST_BOUND}
end

local function open(name)
  local head = get('h' .. name)
  if not head then return #name == 4 and new_list(name) or nil end
  local len, version, born, fresh, cache = parse(HEAD, head)
  return {name = name, len = len, version = version, born = born, fresh = math.max(fresh, finished),
          cache = cache, bounds = sub(head, HEAD_BYTES + 1)}
end

local function chunk_at(list, bound) return get('l' .. bound .. list.name) or '' end

-- The number of `ids` below `id`.
local function rank(ids, id)
  local low, high = 0, #ids / 4
  while low < high do
    local middle = (low + high - (low + high) % 2) / 2
    if parse('<I4', ids, 4 * middle + 1) < id then low = middle + 1 else high = middle end
  end
  return low
end

-- Calls `visit` with each chunk's bound and those of the ascending `ids` that belong in it.
local function by_chunk(list, ids, visit)
  local bounds, from = list.bounds, 0
  while from < #ids do
    local next_bound = 4 * rank(bounds, parse('<I4', ids, from + 1) + 1)
    local to = next_bound < #bounds and 4 * rank(ids, (parse('<I4', bounds, next_bound + 1))) or #ids
    visit(sub(bounds, next_bound - 3, next_bound), sub(ids, from + 1, to))
    from = to
  end
end

-- Those of `candidates` that are in the list. `find` scans a chunk faster than Lua can bisect it.
local function filter(list, candidates)
  local kept, count, find = {}, 0, string.find
  by_chunk(list, candidates, function(bound, ids)
    local chunk, from = chunk_at(list, bound), 1
    for start = 1, #ids, 4 do
      local id = sub(ids, start, start + 3)
      local at = find(chunk, id, from, true)
      while at and at % 4 ~= 1 do at = find(chunk, id, at + 1, true) end
      if at then
        count, from = count + 1, at + 4
        kept[count] = id
      end
    end
  end)
  return concat(kept)
end
