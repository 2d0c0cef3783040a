"""From a treebank and plain text to a fast pipeline, by way of a teacher."""
