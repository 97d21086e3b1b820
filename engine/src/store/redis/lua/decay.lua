-- (caches, decay ticks) Gives the totals, and 1 if those ticks had not all fallen yet.
local behind = tonumber(ARGV[3]) > decays
if behind then
  decays = tonumber(ARGV[3])
  save_state()
end
return {totals(tonumber(ARGV[2])), behind and 1 or 0}
