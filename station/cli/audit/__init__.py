"""The commands on the audit trail: `log` shows it."""
