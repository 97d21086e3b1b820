-- (call, key) Gives the list's length or -1, whether it was cached, and the call that published it.
return once(function()
  local list = open(ARGV[3])
  if not list then return {-1, 0, ''} end
  local cache = list.cache
  withdraw(list)
  return {list.len, cache, list.born}
end)
