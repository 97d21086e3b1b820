-- (a letter, ids) Gives the field that is the letter and each id, or an empty string.
local values = {}
for start = 1, #ARGV[3], 4 do
  values[#values + 1] = get(ARGV[2] .. sub(ARGV[3], start, start + 3)) or ''
end
return values
