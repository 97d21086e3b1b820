-- (term, since, additions, removals, whether the changes are wanted)
-- Gives the additions and removals that are in the list, the removals that are among the changes,
-- and the changes as additions and removals. The last three are in no order.
local term, since, wanted = ARGV[2], tonumber(ARGV[3]), ARGV[6] == '1'
local last_change, changes = {}, {[0] = {}, [1] = {}}
local left = (wanted or #ARGV[5] > 0) and number('c' .. term) or 0
while left > 0 do
  local page = get(page_field(term, left - 1))
  left = left - #page / CHANGE_BYTES
  for start = #page - CHANGE_BYTES + 1, 1, -CHANGE_BYTES do
    local resource, present, stamp = parse(CHANGE, page, start)
    if stamp <= since then
      left = 0
      break
    elseif not last_change[resource] then
      last_change[resource] = present
      if wanted then table.insert(changes[present], resource) end
    end
  end
end
local list, tombstoned = open(term), {}
for start = 1, #ARGV[5], 4 do
  local resource = sub(ARGV[5], start, start + 3)
  if last_change[resource] == 0 then tombstoned[#tombstoned + 1] = resource end
end
return {filter(list, ARGV[4]), filter(list, ARGV[5]), concat(tombstoned), concat(changes[1]), concat(changes[0])}
