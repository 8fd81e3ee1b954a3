"""The bracket of any ODE: a certificate below, a witness above."""
