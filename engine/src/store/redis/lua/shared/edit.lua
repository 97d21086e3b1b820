-- Changing lists, with the totals and the pushes that go with each change.
local CHUNK_BYTES = 4 * 512
-- The totals' numbers, which `Totals` reads back. Those from 2 to 4 count keys by their terms.
local SINGLE_POSTINGS, MULTI_POSTINGS, CACHED_KEYS, CACHED_MULTI_KEYS, CACHED_POSTINGS = 0, 1, 5, 6, 7

local function tally(total, amount)
  if amount ~= 0 then add('=' .. total, amount) end
end

local function tally_cached(list, keys, postings)
  tally(CACHED_KEYS, keys)
  tally(CACHED_MULTI_KEYS, #list.name > 4 and keys or 0)
  tally(CACHED_POSTINGS, postings)
  tally(CACHED_POSTINGS + list.cache, 64 * keys + 4 * postings)
end

local function save(list)
  set('h' .. list.name, pack(HEAD, list.len, list.version, list.born, list.fresh, list.cache) .. list.bounds)
end

-- A refused push must not stop a script halfway. The copy is then behind its version, and dropped.
local function push(list, change)
  redis.pcall('SPUBLISH', bucket .. (list.cache - 1), string.char(#list.name) .. list.name .. change)
end

local function put_chunk(list, bound, ids)
  local field = 'l' .. bound .. list.name
  if #ids > 0 and #ids <= 2 * CHUNK_BYTES then return set(field, ids) end
  local bounds = {(#ids > 0 or bound == FIRST_BOUND) and bound or ''}
  if #ids > 0 then set(field, sub(ids, 1, CHUNK_BYTES)) else delete(field) end
  for start = CHUNK_BYTES + 1, #ids, CHUNK_BYTES do
    bounds[#bounds + 1] = sub(ids, start, start + 3)
    set('l' .. bounds[#bounds] .. list.name, sub(ids, start, start + CHUNK_BYTES - 1))
  end
  local before = 4 * rank(list.bounds, (parse('<I4', bound)))
  list.bounds = sub(list.bounds, 1, before) .. concat(bounds) .. sub(list.bounds, before + 5)
end

-- Puts `ids` in or takes them out, and gives those for which that was a change.
local function make(list, ids, present)
  local changed = {}
  by_chunk(list, ids, function(bound, part)
    local chunk, pieces, copied = chunk_at(list, bound), {}, 0
    for start = 1, #part, 4 do
      local id = sub(part, start, start + 3)
      local before = 4 * rank(chunk, (parse('<I4', id)))
      if (sub(chunk, before + 1, before + 4) == id) ~= present then
        pieces[#pieces + 1] = sub(chunk, copied + 1, before) .. (present and id or '')
        copied = present and before or before + 4
        changed[#changed + 1] = id
      end
    end
    if #pieces > 0 then put_chunk(list, bound, concat(pieces) .. sub(chunk, copied + 1)) end
  end)
  return concat(changed)
end

-- Gives the numbers of ids removed and added. The caller saves the list.
local function edit(list, removals, additions, version)
  local removed = make(list, removals, false)
  local added = make(list, additions, true)
  local growth = (#added - #removed) / 4
  if #removed + #added > 0 then
    tally(#list.name == 4 and SINGLE_POSTINGS or MULTI_POSTINGS, growth)
    if list.cache > 0 then
      tally_cached(list, 0, growth)
      push(list, list.version .. version .. pack('<I4', #removed) .. removed .. added)
    end
    list.len, list.version = list.len + growth, version
  end
  return #removed / 4, #added / 4
end

local function uncache(list, key)
  strike('C', key)
  tally_cached(list, -1, -list.len)
  push(list, '')
  list.cache = 0
end

-- Makes a multi-term key unavailable.
local function withdraw(list)
  if list.cache > 0 then uncache(list, list.name) end
  for start = 1, #list.bounds, 4 do delete('l' .. sub(list.bounds, start, start + 3) .. list.name) end
  delete('h' .. list.name)
  strike('M', list.name)
  tally((#list.name - 8) / 4, -1)
  tally(MULTI_POSTINGS, -list.len)
end
