"""Text files and tables, read as people, Windows and spreadsheets save them."""
