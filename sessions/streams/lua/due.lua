-- Says when a scoring pass is worth its cost: once the last epoch of a tone is complete, and in a
-- large group also after every so many, to spread the work. The tick picks up whatever this misses.
local PASS_EVERY = 200

local function count_of(awaited, due_s)
  return awaited .. string.format('%.0f', math.floor(due_s * 4))
end

local function expect(due, awaited, due_times)
  for _, due_s in ipairs(due_times) do
    if redis.call('ZADD', due, due_s, due_s) == 1 then
      redis.call('INCR', count_of(awaited, due_s))
      redis.call('EXPIRE', count_of(awaited, due_s), 10)
    end
  end
end

local function complete(due, awaited, end_s)
  local is_time = false
  for _, due_s in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', end_s)) do
    redis.call('ZREM', due, due_s)
    local count = count_of(awaited, tonumber(due_s))
    is_time = redis.call('EXISTS', count) == 0 or redis.call('DECR', count) % PASS_EVERY == 0 or is_time
  end
  return is_time
end
