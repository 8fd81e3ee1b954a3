"""The driving signals of a simulated run, measured apart from the certificate's geometry."""
