"""Pictures of parts and of results."""
