-- () Gives the key's type, and for a bucket its format, index, description, fields and readiness.
local kind = redis.call('TYPE', KEYS[1]).ok
if kind ~= 'hash' then return {kind, '', '', '', 0, 0} end
local values = redis.call('HMGET', KEYS[1], '.format', '.state', '.about', '.ready')
return {kind, values[1] or '', string.sub(values[2] or '', 1, 4), values[3] or '',
        redis.call('HLEN', KEYS[1]), values[4] and 1 or 0}
