-- (whether the logs are wanted) Gives each term that has logged changes, and after it its log.
local reply = {}
for position, term in ipairs(members('L')) do
  reply[position] = term .. (ARGV[2] == '1' and whole_log(term) or '')
end
return reply
