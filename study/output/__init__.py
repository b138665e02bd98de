"""What a run leaves behind: JSON, CSV, pictures, the report, and the tables on the terminal."""
