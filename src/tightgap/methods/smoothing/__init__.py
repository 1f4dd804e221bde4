"""Methods that smooth a structured penalty."""
