-- () Removes the bucket if it is of the caller's index, and gives 1 if it was.
local state = redis.pcall('HGET', KEYS[1], '.state')
if type(state) ~= 'string' or string.sub(state, 1, 4) ~= string.sub(ARGV[1], 1, 4) then return 0 end
return redis.call('UNLINK', KEYS[1])
