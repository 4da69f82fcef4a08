"""Durable state: sites that decide from memory and commit before they answer."""
