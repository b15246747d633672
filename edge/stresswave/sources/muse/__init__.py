"""InteraXon's Muse headbands."""
