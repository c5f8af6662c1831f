"""The routes of docs/http-api.md."""
