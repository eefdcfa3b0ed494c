-- Ends wrk's output with one line of JSON. It has no hook on requests or responses, which would slow wrk down.
done = function(summary, latency)
  local e = summary.errors
  io.write(string.format(
    '{"requests":%d,"bytes":%.0f,"errors":%d,"seconds":%f,"medianMs":%f,"p99Ms":%f}\n',
    summary.requests, summary.bytes, e.connect + e.read + e.write + e.status + e.timeout,
    summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3))
end
