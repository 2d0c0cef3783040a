"""The spaCy components: the factories, and the one `Parser` behind them all."""
