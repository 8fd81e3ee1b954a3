"""The methods of Das et al., "Temporal Logic Resilience for Continuous-time Systems"."""
