"""The bracket of any system: a certificate below, a witness above."""
