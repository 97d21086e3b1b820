-- (page, terms, shards) For each shard that has all the terms, gives its number, the sum of their
-- lists' lengths, the length of their intersection, and chunks with its first `page` ids.
local page, terms, shards, fields, reply = tonumber(ARGV[2]), ARGV[3], ARGV[4], {}, {}
local function names_on(start)
  local names = {}
  for term = 1, #terms, 4 do names[#names + 1] = sub(terms, term, term + 3) .. sub(shards, start, start + 1) end
  return names
end
for start = 1, #shards, 2 do
  for _, name in ipairs(names_on(start)) do
    fields[#fields + 1] = 'e' .. name
    fields[#fields + 1] = 'b' .. name
  end
end
open_bucket(fields)

for start = 1, #shards, 2 do
  local names, lengths, read = names_on(start), {}, 0
  for _, name in ipairs(names) do
    lengths[name] = length(name)
    read = read + lengths[name]
  end
  table.sort(names, function(a, b) return lengths[a] < lengths[b] end)
  local count = lengths[names[1]]
  if count > 0 then
    local chunks = chunks_of(names[1], 0, #names == 1 and page or count)
    if #names > 1 then
      local ids = decode(chunks, {})
      for other = 2, #names do ids = filter(names[other], ids) end
      count, chunks = #ids, encode(ids, 1, math.min(#ids, page))
    end
    reply[#reply + 1] = sub(shards, start, start + 1) .. pack('<I5I4', read, count) .. chunks
  end
end
return reply
