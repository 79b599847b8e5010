"""The way of EEG and events from a socket into a shard’s stream, and raw EEG in storage."""
