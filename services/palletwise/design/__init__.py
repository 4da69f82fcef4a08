"""The design service: what-if studies, run as durable jobs."""
