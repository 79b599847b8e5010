-- For each quiet bridge, says who holds its gate and how far its recording is stored.
local answers = {}
for i, item in ipairs(cmsgpack.unpack(ARGV[1])) do answers[i] = redis.call('MGET', unpack(item)) end
return answers
