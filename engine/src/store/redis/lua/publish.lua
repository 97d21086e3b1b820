-- (call, key, ids, fresh as of) Gives 1 if the key became available, 0 if it already was, and 2
-- if the list is older than the last refresh to begin.
return once(function()
  local key, fresh = ARGV[3], tonumber(ARGV[5])
  if open(key) then return 0 end
  if fresh < begun then return 2 end
  local list = new_list(key)
  list.len, list.version, list.born, list.fresh = #ARGV[4] / 4, ARGV[2], ARGV[2], fresh
  put_chunk(list, FIRST_BOUND, ARGV[4])
  save(list)
  enrol('M', key)
  tally((#key - 8) / 4, 1)
  tally(MULTI_POSTINGS, list.len)
  return 1
end)
