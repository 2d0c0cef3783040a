"""Decoders and sums over dependency trees."""
