"""What a run leaves behind: JSON, CSV, the report, and the tables on the terminal."""
