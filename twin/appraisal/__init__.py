"""What a year would cost under each controller, and what an investment would save."""
