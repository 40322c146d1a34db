"""The `exactr` command: arguments and display, no mathematics."""
