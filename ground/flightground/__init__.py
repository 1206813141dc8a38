"""The ground side: simulators, cases, campaigns, reports and the command line."""
