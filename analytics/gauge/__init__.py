"""The gauges: their snapshots and their sockets."""
