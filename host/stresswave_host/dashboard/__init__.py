"""The web page and its server. docs/dashboard.md is the manual."""
