"""What every service needs to run: the server, errors, logs and metrics."""
