-- (term and partner, entry, whether to add it) An entry is a key and the call that publishes it,
-- so that a late removal cannot take away the entry of a key that has come back.
local field, entry = 's' .. ARGV[2], string.char(#ARGV[3]) .. ARGV[3]
local entries = get(field) or ''
local from, to = string.find(entries, entry, 1, true)
if from then entries = sub(entries, 1, from - 1) .. sub(entries, to + 1) end
if ARGV[4] == '1' then entries = entries .. entry end
if #entries > 0 then set(field, entries) else delete(field) end
return 0
