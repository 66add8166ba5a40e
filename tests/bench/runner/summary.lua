-- For wrk. With no `response` function it keeps its fast path.
function done(summary)
    local errors = summary.errors
    io.write(string.format("requests %d\nbytes %d\nmicroseconds %d\nerrors %d\n", summary.requests, summary.bytes,
        summary.duration, errors.connect + errors.read + errors.write + errors.status))
end
