-- (stamp, whether resources' tags are to be rebuilt) Shuts out whatever began before the stamp,
-- and withdraws some multi-term keys, noting them as wanted. Gives the number that are left.
clock, begun = math.max(clock, tonumber(ARGV[2])), math.max(begun, tonumber(ARGV[2]))
save_state()
if ARGV[3] == '1' then set('.retag', math.max(number('.retag'), tonumber(ARGV[2]))) end
for _, key in ipairs(members('M', 256)) do
  local list = open(key)
  withdraw(list)
  enrol('W', key .. list.born)
end
return number('#M')
