"""One module per experiment: data and settings in, tables and figures out."""
