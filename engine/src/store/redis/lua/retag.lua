-- (call, resource, tag, present, most tags and the caller's clock) Changes a resource's tags, and
-- the lists that are here. Gives a byte for the outcome. After a change come its stamp, the number
-- of the resource's tags, those tags, and what `place` reports.
local UNCHANGED, BUSY, TOO_MANY, DONE, BEGUN_HERE = '\0', '\1', '\2', '\3', '\4'
local resource, tag, present, most, seen = parse('<c4c4BHd', ARGV[2], 9)
local earlier = open_once({'G' .. resource, 'i' .. resource})
if earlier then return earlier end
if get('i' .. resource) then return BUSY end

local others = get('G' .. resource) or ''
local has = set_of(others)
if (has[tag] == true) == (present == 1) then return remembered(UNCHANGED) end
if present == 1 and most > 0 and #others >= 4 * most then return TOO_MANY end
local near = has
if present == 0 then
  local at = 1
  while sub(others, at, at + 3) ~= tag do at = at + 4 end
  others = sub(others, 1, at - 1) .. sub(others, at + 4)
  has = set_of(others)
end
near[tag] = true
local tags = present == 1 and others .. tag or others
set('G' .. resource, #tags > 0 and tags)

state[CLOCK], state[WRITTEN] = math.max(state[CLOCK], seen) + 1, 1
local names = lists_changed_by(tag, others)
local report, unfinished = place(resource, names, has, near)
if unfinished then intend(resource, call_number, names) end
save_state()
return remembered((unfinished and BEGUN_HERE or DONE) .. pack('<dI4', state[CLOCK], #tags / 4) .. tags .. report)
