"""Reading and cleaning history exports."""
