"""What every amplifier shares: the driver contract, reconnecting, and counting lost samples."""
