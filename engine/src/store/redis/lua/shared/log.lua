-- A term's changes, oldest first, in pages. Each is a resource, whether it is present, and a stamp.
local CHANGE, CHANGE_BYTES, PAGE_CHANGES = '<c4Bd', 13, 64

local function page_field(term, change) return 'p' .. term .. math.floor(change / PAGE_CHANGES) end

local function whole_log(term)
  local pages = {}
  for change = 0, number('c' .. term) - 1, PAGE_CHANGES do
    pages[#pages + 1] = get(page_field(term, change))
  end
  return concat(pages)
end
