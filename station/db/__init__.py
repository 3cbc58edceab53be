"""Models, sessions, and the queries that every front end shares."""
