"""One module per notebook: data and settings in, tables and figures out."""
