-- Takes a batch of frames from any number of bridges. For each it answers with an outcome, the
-- number of its stream's frames that are stored, and whether to ask for a scoring pass.
local frames_in = cmsgpack.unpack(ARGV[1])
local now_text, now_s = ARGV[2], tonumber(ARGV[2])
local most_buffered, latest_s = tonumber(ARGV[3]), now_s + tonumber(ARGV[4])

-- A bridge may skip the frames that it had to drop. It may not send one of those later, since an
-- acknowledgement covers every earlier number. The latest gaps are kept as text, such as ' 1-2 7-9'.
local function was_skipped(progress, number)
  for first, stop in string.gmatch(redis.call('HGET', progress, 'skipped') or '', ' (%d+)-(%d+)') do
    if tonumber(first) <= number and number < tonumber(stop) then return true end
  end
  return false
end

local function note_gap(progress, first, stop)
  local earlier = string.sub(redis.call('HGET', progress, 'skipped') or '', -400)
  redis.call('HSET', progress, 'skipped', earlier .. string.format(' %.0f-%.0f', first, stop))
end

local function take(samples, route, number, events, start_s, length_s, due_times)
  local gate, progress, frames, log, nudge, connection, stream = unpack(route)

  local holder = redis.call('GET', gate)
  local used = events ~= '' and 'events_until_s' or 'samples_until_s'
  local next_frame, stored, last_ms, used_until_s, flow, seen_s = unpack(redis.call(
    'HMGET', progress, 'next_frame', 'stored:' .. stream, 'last_ms', used, 'flow', 'seen_s'))
  if holder and holder ~= connection then return {'replaced', 0, 0} end
  if not (holder and next_frame) then return {'closed', 0, 0} end
  if number < tonumber(next_frame) then
    return {was_skipped(progress, number) and 'late' or 'taken', stored, 0}
  end
  if redis.call('XLEN', frames) >= most_buffered then return {'full', stored, 0} end

  -- Each frame uses up as much time as it lasts, so nothing can send more than there has been.
  used_until_s = math.max(tonumber(used_until_s) or 0, start_s) + length_s
  if length_s > 0 and used_until_s > latest_s then return {'flood', stored, 0} end

  if number > tonumber(next_frame) then note_gap(progress, tonumber(next_frame), number) end
  -- Entry ids must rise, even when a frame has no samples or the bridge's clock was corrected.
  local entry_ms = math.max(tonumber(last_ms), samples ~= '' and math.floor((start_s + length_s) * 1000) or 0)
  redis.call('XADD', frames, string.format('%.0f-*', entry_ms),
    'stream', stream, 'number', number, 'samples', samples)
  local news = {'next_frame', number + 1, 'last_ms', entry_ms, used, used_until_s}

  if events ~= '' then
    add_events(log, 'events', events, due_times)
  elseif samples ~= '' then
    -- Seconds of EEG a second, as a level that leaks. `buffer.Reach.flow` reads it.
    flow = (tonumber(flow) or 0) * math.exp(math.min(0, (tonumber(seen_s) or now_s) - now_s))
    local end_s = start_s + length_s
    redis.call('HSET', progress, 'end_s', end_s, 'seen_s', now_text,
      'flow', math.min(flow + length_s, 1.2), unpack(news))
    return {'taken', stored, complete(log, end_s) and redis.call('SET', nudge, 1, 'NX', 'PX', 1000) and 1 or 0}
  end
  redis.call('HSET', progress, unpack(news))
  return {'taken', stored, 0}
end

local answers = {}
for i, frame in ipairs(frames_in) do answers[i] = take(ARGV[4 + i], unpack(frame)) end
return answers
