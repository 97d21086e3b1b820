-- (term, other tags) Gives the subscribed keys that have the term and otherwise only those tags.
local term, tags, keys = ARGV[2], {[ARGV[2]] = true}, {}
for start = 1, #ARGV[3], 4 do tags[sub(ARGV[3], start, start + 3)] = true end
for partner in pairs(tags) do
  local entries, start = get('s' .. term .. partner) or '', 1
  while start < #entries do
    local size = string.byte(entries, start)
    local key, within = sub(entries, start + 1, start + size - 8), true
    for id = 9, #key, 4 do within = within and tags[sub(key, id, id + 3)] end
    if within then keys[#keys + 1] = key end
    start = start + size + 1
  end
end
return keys
