"""The parsers and taggers. Each is a `Task`: gold from Docs, a loss, a decoder, results on Docs."""
