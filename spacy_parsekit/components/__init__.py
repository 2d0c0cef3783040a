"""spaCy components: Docs read into arrays, and arrays written onto Docs."""
