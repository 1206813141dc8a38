"""Estimators that know no physics."""
