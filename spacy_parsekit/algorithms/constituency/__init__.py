"""Decoders and sums over constituency trees and CCG derivations."""
