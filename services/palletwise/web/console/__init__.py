"""The console: pages made on the server from `reports`, and a little JavaScript."""
