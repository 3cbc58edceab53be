"""From a folder of files to stored verdicts."""
