"""Bytes in and out: text, tables, pictures, FITS and video. Nothing here knows a scene."""
