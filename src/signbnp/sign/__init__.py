"""The SIGN algorithm: plan a step, run a shard, gather a step; and two drivers, in memory and on disk."""
