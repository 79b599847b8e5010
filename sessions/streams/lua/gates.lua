-- For each quiet bridge, says who holds its gate and how many of its stream's frames are stored.
local answers = {}
for i, item in ipairs(cmsgpack.unpack(ARGV[1])) do
  local gate, progress, stream = unpack(item)
  answers[i] = {redis.call('GET', gate), redis.call('HGET', progress, 'stored:' .. stream)}
end
return answers
