"""What every node needs: its process, its parameters and the monitor's status message."""
