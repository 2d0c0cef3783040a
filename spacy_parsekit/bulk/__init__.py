"""Parsing whole corpora: in chunks, on several processes or a cluster, into shards."""
