"""Training of the papers' classifiers. docs/papers.md says where they depart from the papers."""
