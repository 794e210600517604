"""Carries out the work that rows in billing.models.work call for."""
