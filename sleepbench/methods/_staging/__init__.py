"""Sleep stages from beat times."""
