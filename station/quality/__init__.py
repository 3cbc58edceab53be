"""From stored results to trends, alarms and capability, the same for every front end."""
