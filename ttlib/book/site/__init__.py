"""Turning executed notebooks into a site, a PDF and copies to hand out."""
