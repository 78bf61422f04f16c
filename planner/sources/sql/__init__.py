"""The user's own queries and statements, on PostgreSQL or SQLite."""
