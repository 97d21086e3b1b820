-- (call, key, 0 to evict or 1 more than the cache's number) Gives the length, or -1 for no change.
return once(function()
  local key, cache = ARGV[3], tonumber(ARGV[4])
  local list = open(list_name(key))
  if not list or (list.cache > 0) == (cache > 0) then return -1 end
  if cache > 0 then
    list.cache = cache
    enrol('C', key)
    tally_cached(list, 1, list.len)
  else
    uncache(list, key)
  end
  save(list)
  return list.len
end)
