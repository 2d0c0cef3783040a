"""Parsing whole corpora: in chunks, on several processes or a cluster, into shards."""

SHARD_SIZE = 500_000
