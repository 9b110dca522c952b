"""Sharing a country's budget and stages among its parts. Start reading at `rounds.py`."""
