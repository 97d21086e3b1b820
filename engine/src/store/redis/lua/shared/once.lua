-- Runs `change` unless the call named by ARGV[2] already ran, so that a caller whose reply was
-- lost can ask again and get the same answer. Callers count up, so the slots are used in turn.
local function once(change)
  local slot = 'o' .. pack('<H', parse('<H', ARGV[2]) % 1024)
  local last = get(slot)
  if last and sub(last, 1, 8) == ARGV[2] then return cmsgpack.unpack(sub(last, 9)) end
  local reply = change()
  set(slot, ARGV[2] .. cmsgpack.pack(reply))
  return reply
end
