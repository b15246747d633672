"""Remote control of a device: keys, signed orders, and the models that were deployed to it."""
