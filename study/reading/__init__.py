"""From the tables of a study file to variables, models and settings."""
