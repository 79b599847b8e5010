-- Notes the times at which samples will complete the epochs of what a browser presented.
local due_times = {}
for i, due_s in ipairs(ARGV) do due_times[i] = tonumber(due_s) end
expect(KEYS[1], KEYS[2], due_times)
