"""What the text formats share: delimiters, headers, stamps, and reading rows in pieces."""
