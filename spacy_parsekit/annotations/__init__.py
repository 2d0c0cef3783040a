"""What lives on a Doc: constituents, supertags, probabilities, multiword tokens and noun chunks."""
