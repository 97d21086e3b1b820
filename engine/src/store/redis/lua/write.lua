-- (call, key, removals, additions, and for a refresh its stamp)
-- Gives the numbers removed and added, and whether the list is cached. The first is -1 if there
-- was nothing to do, and -2 if a later refresh has begun.
return once(function()
  local list, refresh = open(ARGV[3]), tonumber(ARGV[6])
  if refresh and refresh < begun then return {-2, 0, 0} end
  -- With older refreshes shut out, a key that is still behind can only have been declared fresher
  -- since it was listed. Its list is as it was, so the message is still right.
  if not list or (refresh and list.fresh >= refresh) then return {-1, 0, 0} end
  local removed, added = edit(list, ARGV[4], ARGV[5], ARGV[2])
  list.fresh = refresh or list.fresh
  save(list)
  return {removed, added, list.cache}
end)
