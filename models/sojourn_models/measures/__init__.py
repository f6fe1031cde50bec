"""What can be asked of a system, written once against its kernel."""
