"""Guided, labelled recordings of one wearer, and the personal model that is trained from them."""
