-- Sends in turn the HTTP requests in the file POOL_FILE, where a zero byte ends each.
-- Prints a line when it starts, and the totals as one line of JSON.
local pool, sent = {}, 0

function init()
  local file = assert(io.open(os.getenv("POOL_FILE"), "rb"))
  for message in file:read("*a"):gmatch("([^%z]+)%z") do
    pool[#pool + 1] = message
  end
  file:close()
  io.write("started\n")
  io.flush()
end

function request()
  sent = sent + 1
  return pool[sent % #pool + 1]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    '{"requests": %d, "seconds": %f, "failures": %d, "p50_us": %d, "p99_us": %d, '
      .. '"max_us": %d}\n',
    summary.requests, summary.duration / 1e6,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50), latency:percentile(99), latency.max))
end
