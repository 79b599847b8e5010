-- Takes a batch of frames from any number of bridges. For each it answers with an outcome, how far
-- its recording is stored, and whether to ask for a scoring pass.
local most_buffered = tonumber(ARGV[2])

local function take(samples, route, number, entry_id, progress, end_s, report)
  local connection, stream, gate, stored_key, progress_key, frames, due, awaited, nudge = unpack(route)

  local found = redis.call('MGET', gate, stored_key)
  local holder, stored = found[1], found[2]
  if holder and holder ~= connection then return {'replaced'} end
  if not (holder and stored) then return {'closed'} end
  if redis.call('XLEN', frames) >= most_buffered then return {'full'} end

  redis.call('XADD', frames, entry_id, 'stream', stream, 'number', number, 'samples', samples)
  redis.call('SET', progress_key, progress)
  if report then add_events(unpack(report)) end
  local is_time = end_s and complete(due, awaited, end_s)
  return {'taken', stored, is_time and redis.call('SET', nudge, 1, 'NX', 'PX', 1000) and 1 or nil}
end

local answers = {}
for i, frame in ipairs(cmsgpack.unpack(ARGV[1])) do answers[i] = take(ARGV[2 + i], unpack(frame, 1, 6)) end
return answers
