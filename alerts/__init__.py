"""Live events, what each user has been told, and delivery."""
