-- (the stamp as of which the changes are all of a resource's tags, or 0; then resources, each with
-- changes after it) Gives the first resource's record.
-- A record is such a stamp, then each tag's last change. Keeping the later change makes the order
-- of arrival, and repeats, of no account.
local as_of, first = tonumber(ARGV[2]), nil
for argument = 3, #ARGV do
  local field, changes = 'g' .. sub(ARGV[argument], 1, 4), sub(ARGV[argument], 5)
  local record = get(field) or pack('<d', 0)
  local complete_as_of, latest = parse('<d', record), {}
  local function take(entries, above)
    for start = 1, #entries, CHANGE_BYTES do
      local tag, _, stamp = parse(CHANGE, entries, start)
      if stamp > above and (not latest[tag] or stamp > select(3, parse(CHANGE, latest[tag]))) then
        latest[tag] = sub(entries, start, start + CHANGE_BYTES - 1)
      end
    end
  end
  take(sub(record, 9), as_of > complete_as_of and as_of or -1)
  take(changes, complete_as_of)
  local pieces = {pack('<d', math.max(as_of, complete_as_of))}
  for _, entry in pairs(latest) do
    pieces[#pieces + 1] = entry
    clock = math.max(clock, (select(3, parse(CHANGE, entry))))
  end
  record = concat(pieces)
  set(field, record)
  first = first or record
end
save_state()
return first
