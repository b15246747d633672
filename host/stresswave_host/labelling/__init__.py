"""Three-stage labelling: self-ratings, a person's look at the body signals, and an SVM on those signals."""
