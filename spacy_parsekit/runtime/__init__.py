"""The networks at parse time: saved arrays in, flat scores out, without torch."""
