"""Finding sentences: what the senter reads, how it is asked, and the text that it trains on."""
