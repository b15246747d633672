"""MQTT: the connection, the topics, and the queue that carries states across an outage."""
