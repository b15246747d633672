"""The states that the dashboard has seen, in SQLite. docs/dashboard.md describes what is kept."""
