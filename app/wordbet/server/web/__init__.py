"""What every route shares: permissions, errors, limits, request bodies."""
