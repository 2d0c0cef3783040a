"""Parts of speech, features and lemmas, which one task decodes together so that they agree."""
