"""Users' files: scenarios, tables, recorded traffic and bags."""
