"""Messages and stubs, generated from protos/ when the package is built."""
