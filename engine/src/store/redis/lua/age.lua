-- (call, pool) Ages the worth of every key in the pool by one round.
return once(function()
  if ARGV[3] == '0' then index_age = index_age + 1 else cache_age = cache_age + 1 end
  save_state()
  return 0
end)
