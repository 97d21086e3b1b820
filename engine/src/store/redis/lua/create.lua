-- (format) Makes the bucket, unless its key is taken. Gives 1 if it is the caller's.
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], '.format', ARGV[2], '.state', ARGV[1] .. struct.pack('<dddddd', 0, 0, 0, 0, 0, 0))
end
local state = redis.pcall('HGET', KEYS[1], '.state')
return type(state) == 'string' and string.sub(state, 1, 4) == string.sub(ARGV[1], 1, 4) and 1 or 0
