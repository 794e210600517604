"""Settings, URLs, the Celery app and WSGI. Wiring only."""

from config.celery import app as celery

__all__ = ["celery"]
