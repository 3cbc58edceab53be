"""The archive of raw files: `files` moves them there, brings them back, and unpacks them."""
