"""What can be asked of a system: `interface` says it, and the rest answers it from a kernel."""
