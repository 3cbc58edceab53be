"""Charts and tables shared by the command line and the dashboard."""
