-- (clock, and optionally begun and finished) Raises each that is lower, and gives the clock.
clock = math.max(clock, tonumber(ARGV[2]))
begun = math.max(begun, tonumber(ARGV[3]) or 0)
finished = math.max(finished, tonumber(ARGV[4]) or 0)
save_state()
return clock
