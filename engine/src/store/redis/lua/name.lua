-- (kind, name, naming, most names only asked for, this bucket's first new id)
-- Gives the name's id, or -1. The kind is T or R. A new id is in the same bucket as its name.
local kind, name, naming = ARGV[2], ARGV[3], ARGV[4]
local known = get(kind .. name)
if known then return (parse('<I4', known)) end
if naming == 'existing' or (naming == 'asked' and number('.asked') >= tonumber(ARGV[5])) then return -1 end
local id = tonumber(ARGV[6]) + 64 * number('.named' .. kind)
if id >= 2 ^ 32 - 2 then return redis.error_reply('NOIDS it has no ids left for new names') end
add('.named' .. kind, 1)
if naming == 'asked' then add('.asked', 1) end
call('HSET', bucket, kind .. name, pack('<I4', id), string.lower(kind) .. pack('<I4', id), name)
return id
