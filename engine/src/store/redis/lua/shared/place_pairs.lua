-- Where a resource's tags lead in `hybrid`. The tag `b` beside the postings of `a` is kept as a
-- list of its own, named `a .. b`, in the bucket of `a`.
local function lists_changed_by(tag, others)
  local names = {tag}
  for start = 1, #others, 4 do
    local other = sub(others, start, start + 3)
    names[#names + 1] = tag .. other
    names[#names + 1] = other .. tag
  end
  return names
end

-- Makes the lists `names` agree with the resource's tags, which are the set `has`. Gives an entry for each
-- list that is in another bucket, as `place_keys.lua` does, and whether there is one.
local function place(resource, names, has)
  local id, here, fields, elsewhere = parse('<I4', resource), {}, {}, {}
  for at = 1, #names do
    if byte(names[at]) % state[BUCKETS] == state[OWN] then
      here[#here + 1], fields[#here + 1] = names[at], 'e' .. names[at]
    else
      elsewhere[#elsewhere + 1] = char(0, #names[at]) .. names[at]
    end
  end
  fetch(fields)
  for at = 1, #here do
    local name = here[at]
    local present = (has[name] or (has[sub(name, 1, 4)] and has[sub(name, 5)])) == true
    local len, total = toggle(name, id, present), #name == 4 and POSTINGS or BESIDE
    if len then
      state[total] = state[total] + (present and 1 or -1)
      if #name == 4 then set('n' .. name, len > 0 and pack('<I4H', len, 0)) end
    end
  end
  return concat(elsewhere), #elsewhere > 0
end
