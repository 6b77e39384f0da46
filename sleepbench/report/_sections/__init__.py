"""Parts of a report that the experiments and the `compare` and `agree` commands share."""
