"""A broker, the monitor and the dashboard on one computer, each a process that is restarted if it dies."""
